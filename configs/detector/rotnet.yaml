# RotNet's own score (Biegel et al. 2023, Table 8).
defaults:
  - representation: transforms
  - scorer: total
  - _self_
name: composed
representation:
  output: losses
