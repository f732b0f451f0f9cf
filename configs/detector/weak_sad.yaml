# Deep SAD with each label weighted by the chance that it is right.
defaults:
  - shared/on_curves
  - _self_
name: weak_sad
pretrain_epochs: 10     # as an autoencoder
eta: null               # a label's weight; default: together as much as the other cycles
labels: all             # or given: label no further cycles
functions:
  rules: []             # docs/labels.md
  automatic: null       # MAD rules to add; default: 20 if there are no rules
second_opinion: true    # with no labels and no rules: trust only what the default detector confirms
