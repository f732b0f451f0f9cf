# Isolation forest on eight statistics (Biegel et al. 2023, Table 8).
defaults:
  - representation: statistics
  - scorer: iforest
  - _self_
name: composed
scorer:
  params:
    n_estimators: 10
    max_samples: 80
