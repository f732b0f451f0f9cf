# @package detector
# What the networks on a cycle's curves have in common.
encoder: conv           # mlp, fcn, conv or tcn
curves:
  points: 128
  rectify: auto
  time: absolute
  idle_s: null
dimensions: 64          # of the embedding
epochs: 40
patience: 8             # epochs without a better validation loss
batch_size: 64
learning_rate: 0.002
weight_decay: 1.0e-06
