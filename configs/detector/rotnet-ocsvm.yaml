# One-class SVM on RotNet features (Biegel et al. 2023, Table 8).
defaults:
  - representation: transforms
  - scorer: ocsvm
  - _self_
name: composed
scorer:
  params:
    gamma: 0.5
    nu: 0.005
