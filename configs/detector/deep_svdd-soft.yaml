# Deep SVDD with a soft boundary, as a row of its own in tables.
defaults:
  - shared/on_curves
  - _self_
name: deep_svdd
epochs: 15
learning_rate: 0.0003
pretrain_epochs: 10     # as an autoencoder
objective: soft_boundary
nu: 0.1                 # the share outside a soft boundary
