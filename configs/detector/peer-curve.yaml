# A peer on the suite: the curve and its nearest neighbours.
defaults:
  - representation: curve
  - scorer: neighbours
  - _self_
name: composed
scorer:
  scaling: none
