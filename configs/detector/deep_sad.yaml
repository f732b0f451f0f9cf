# Deep SVDD that also pushes labelled bad cycles away.
defaults:
  - shared/on_curves
  - _self_
name: deep_sad
pretrain_epochs: 10     # as an autoencoder
eta: null               # a label's weight; default: together as much as the other cycles
