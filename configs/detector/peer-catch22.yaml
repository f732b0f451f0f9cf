# A peer on the suite: catch22 features and their nearest neighbours.
defaults:
  - representation: catch22
  - scorer: neighbours
  - _self_
name: composed
