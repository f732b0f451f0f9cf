# Reich 2019, Table 5.1: scorers on moments and db4 features, here on screw driving.
extends: screw
defaults:
  - detector: composed
  - detector/representation: wavelet_moments
calibration:
  method: holdout
screening:
  action: skip
hydra:
  sweeper:
    params:
      detector/scorer: lof, cblof, iforest, knn, mcd, ocsvm, hdbscan, loda, hstrees
      seed: range(3)
table:
  title: "Table 5.1: F1 of the bad class; the published F1 is class-weighted"
  rows: [detector/scorer]
  metrics: [f1, auroc]
  published:
    lof: ["52.32"]
    cblof: ["53.55"]
    iforest: ["55.84"]
    knn: ["53.11"]
    mcd: ["67.45"]
    ocsvm: ["51.59"]
    hdbscan: ["96.26"]
    loda: ["90.06"]
    hstrees: ["96.43"]
