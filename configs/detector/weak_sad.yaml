# Deep SAD with each label weighted by the chance that it is right.
name: weak_sad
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
pretrain_epochs: 10     # as an autoencoder
eta: null               # a label's weight; default: together as much as the other cycles
labels: all             # or given: label no further cycles
functions:
  rules: []             # docs/labels.md
  automatic: null       # MAD rules to add; default: 20 if there are no rules
second_opinion: true    # with no labels and no rules: trust only what the default detector confirms
