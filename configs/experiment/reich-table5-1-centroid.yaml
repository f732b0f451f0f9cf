# Reich 2019, Table 5.1: the nearest centroids, here on screw driving.
extends: screw
detector: nearest_centroid
calibration:
  method: holdout
screening:
  action: skip
hydra:
  sweeper:
    params:
      detector.metric: euclidean, aligned, dtw, soft_dtw
      seed: range(3)
table:
  title: "Table 5.1: F1 of the bad class; the published F1 is class-weighted"
  rows: [detector.metric]
  metrics: [f1, auroc]
  published:
    euclidean: ["99.75"]
    aligned: ["99.80"]
    dtw: ["99.20"]
    soft_dtw: ["99.30"]
