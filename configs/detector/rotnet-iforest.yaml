# Isolation forest on RotNet features (Biegel et al. 2023, Table 8).
defaults:
  - representation: transforms
  - scorer: iforest
  - _self_
name: composed
scorer:
  params:
    n_estimators: 10
    max_samples: 64
