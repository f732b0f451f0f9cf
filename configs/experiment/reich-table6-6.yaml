# Reich 2019, Table 6.6: losses with the FCN encoder, learning from good cycles.
extends: reich-chapter6
hydra:
  sweeper:
    params:
      detector: autoencoder, vae, deep_svdd-soft, deep_svdd
      detector.encoder: fcn
      seed: range(3)
table:
  title: "Table 6.6: F1, precision and recall of the bad class; the published ones average both classes"
  rows: [detector]
  metrics: [f1, precision, recall, average_precision, auroc]
  published:
    autoencoder: ["49.61", "49.22", "50.00", "13.54", "95.20"]
    vae: ["49.61", "49.22", "50.00", "45.49", "91.61"]
    deep_svdd-soft: ["95.55", "99.87", "91.94", "99.85", "100.00"]
    deep_svdd: ["100.00", "100.00", "100.00", "100.00", "100.00"]
