# The table that CI holds to .ci/gate.csv: a method of each family on 85 and 400 real screws.
extends: screw
split: {name: scenario, scenario: many, many: 85, tested: 200}
calibration: {method: holdout, share: 0.1}
screening: {action: skip}
sensitivity: {enabled: false}
reduce: {scales: 50, bins: 64}
hydra:
  sweeper:
    params:
      detector: >-
        fingerprint, fusion, ssmspc, envelope, nearest_centroid, stats-pca, lenet-ae, lenet-pca,
        neutral, deep_svdd, autoencoder, deepant, rocket_ocsvm, matrix_profile, label_model
table:
  title: "Screw driving, 200 good and 200 bad test cycles"
  rows: [detector]
  metrics: [auroc]
  tolerances: {}
