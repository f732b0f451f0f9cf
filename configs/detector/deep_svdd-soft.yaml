# Deep SVDD with a soft boundary, as a row of its own in tables.
name: deep_svdd
encoder: conv           # mlp, fcn, conv or tcn
curves:
  points: 128
  rectify: auto
  time: absolute
  idle_s: null
dimensions: 64          # of the embedding
epochs: 15
patience: 8             # epochs without a better validation loss
batch_size: 64
learning_rate: 0.0003
weight_decay: 1.0e-06
pretrain_epochs: 10     # as an autoencoder
objective: soft_boundary
nu: 0.1                 # the share outside a soft boundary
