# One-class SVM on LeNet autoencoder features (Biegel et al. 2023, Table 8).
defaults:
  - representation: autoencoder
  - scorer: ocsvm
  - _self_
name: composed
scorer:
  params:
    gamma: 0.25
    nu: 0.005
