# Any representation with any scorer: detector/representation=... detector/scorer=...
defaults:
  - representation: statistics
  - scorer: estimator
  - _self_
name: composed
