# A peer on the suite: MiniRocket features and their nearest neighbours.
defaults:
  - representation: minirocket
  - scorer: neighbours
  - _self_
name: composed
