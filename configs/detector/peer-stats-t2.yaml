# A peer on the suite: eight statistics under a shrunk T².
defaults:
  - representation: statistics
  - scorer: t2
  - _self_
name: composed
representation:
  extremes: true
