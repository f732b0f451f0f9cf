# PatchCore on scalograms (Biegel et al. 2023, Table 8).
defaults:
  - representation: patches
  - scorer: coreset
  - _self_
name: composed
