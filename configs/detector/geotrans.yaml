# GeoTrans on scalograms (Biegel et al. 2023, Table 8).
defaults:
  - representation: transforms
  - scorer: dirichlet
  - _self_
name: composed
representation:
  family: geotrans
  output: log_probabilities
  epochs: 3
  weight_decay: 0.0
