# A peer on the suite: eight statistics and an isolation forest.
defaults:
  - representation: statistics
  - scorer: iforest
  - _self_
name: composed
representation:
  extremes: true
