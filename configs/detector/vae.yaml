# A variational autoencoder's reconstruction probability.
defaults:
  - shared/on_curves
  - _self_
name: vae
