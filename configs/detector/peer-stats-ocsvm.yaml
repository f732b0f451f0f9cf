# A peer on the suite: eight statistics and a one-class SVM.
defaults:
  - representation: statistics
  - scorer: ocsvm
  - _self_
name: composed
representation:
  extremes: true
scorer:
  params:
    nu: 0.05
