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
        neutral, deep_svdd, autoencoder, deepant, rocket_ocsvm, label_model
table:
  title: "Screw driving, 200 good and 200 bad test cycles"
  rows: [detector]
  metrics: [auroc]
  # In points: about the spread over three seeds. The other rows get --tolerance.
  tolerances: {fusion: 1, ssmspc: 1, envelope: 2, nearest_centroid: 3, stats-pca: 6, lenet-ae: 1.5,
    lenet-pca: 1.5, neutral: 1, deep_svdd: 5, rocket_ocsvm: 8, label_model: 8}
