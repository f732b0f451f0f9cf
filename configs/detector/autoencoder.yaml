# The reconstruction error of a cycle's curves.
defaults:
  - shared/on_curves
  - _self_
name: autoencoder
