# A peer on the suite: the spectrum and its nearest neighbours.
defaults:
  - representation: welch
  - scorer: neighbours
  - _self_
name: composed
