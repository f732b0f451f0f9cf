# Biegel et al. 2023, Table 9: the KDE limit at three levels of alpha.
extends: ssmspc-bosch
hydra:
  sweeper:
    params:
      limit.alpha: 0.05,0.025,0.01
      seed: range(10)
table:
  title: "Table 9: levels of alpha"
  rows: [limit.alpha]
  metrics: [precision, recall, f1]
  paper_cycles: 143
  published:
    "0.05": [65.6 ± 6.6, 100.0 ± 0.0, 79.0 ± 5.1]
    "0.025": [72.3 ± 6.2, 100.0 ± 0.0, 83.8 ± 4.0]
    "0.01": [84.9 ± 4.0, 100.0 ± 0.0, 91.7 ± 2.2]
