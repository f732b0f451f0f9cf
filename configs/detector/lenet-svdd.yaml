# Deep SVDD on scalograms (Biegel et al. 2023, Table 8).
defaults:
  - representation: svdd
  - scorer: total
  - _self_
name: composed
