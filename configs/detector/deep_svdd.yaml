# The distance from a centre that good cycles are mapped to.
defaults:
  - shared/on_curves
  - _self_
name: deep_svdd
epochs: 15
learning_rate: 0.0003
pretrain_epochs: 10     # as an autoencoder
objective: one_class    # or soft_boundary
nu: 0.1                 # the share outside a soft boundary
