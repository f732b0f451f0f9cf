# Reich 2019, Table 5.1: supervised 1NN, here on screw driving. Half of the bad cycles train.
extends: screw
limit: paper
calibration:
  method: holdout
screening:
  action: skip
hydra:
  sweeper:
    params:
      detector: nearest_neighbour
      seed: range(3)
table:
  title: "Table 5.1: F1 of the bad class; the published F1 is class-weighted"
  rows: [detector]
  metrics: [f1, auroc]
  published:
    nearest_neighbour: ["99.85"]
