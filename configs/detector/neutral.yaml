# NeuTraL AD on scalograms (Biegel et al. 2023, Table 8).
defaults:
  - representation: neutral
  - scorer: total
  - _self_
name: composed
