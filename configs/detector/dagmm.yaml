# DAGMM on eight statistics (Biegel et al. 2023, Table 8).
defaults:
  - representation: statistics
  - scorer: dagmm
  - _self_
name: composed
