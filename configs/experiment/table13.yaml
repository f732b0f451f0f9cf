# Biegel et al. 2023, Table 13: number of windows.
extends: ssmspc-bosch
hydra:
  sweeper:
    params:
      detector.windows: 3, 5, 7
      seed: range(10)
table:
  title: "Table 13: number of windows"
  rows: [detector.windows]
  metrics: [auroc]
  paper_cycles: 143
  published:
    "3": [99.5 ± 0.7]
    "5": [100.0 ± 0.0]
    "7": [98.9 ± 1.5]
