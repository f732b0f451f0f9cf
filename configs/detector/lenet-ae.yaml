# The LeNet autoencoder's error (Biegel et al. 2023, Table 8).
defaults:
  - representation: autoencoder
  - scorer: total
  - _self_
name: composed
representation:
  output: error
