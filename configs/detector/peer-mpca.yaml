# A peer on the suite: multiway PCA of the curve.
defaults:
  - representation: curve
  - scorer: mpca
  - _self_
name: composed
