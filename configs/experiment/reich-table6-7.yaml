# Reich 2019, Table 6.7: losses and encoders, learning from unlabelled cycles.
extends: reich-chapter6
labels: {keep: 0}
hydra:
  sweeper:
    params:
      detector: autoencoder, vae, deep_svdd-soft, deep_svdd
      detector.encoder: fcn, conv, mlp, tcn
      seed: range(3)
table:
  title: "Table 6.7: F1, precision and recall of the bad class; the published ones average both classes"
  rows: [detector, detector.encoder]
  metrics: [f1, precision, recall, average_precision, auroc]
  published:
    autoencoder, fcn: ["87.33", "94.25", "82.32", "86.28", "99.74"]
    vae, fcn: ["49.61", "49.22", "50.00", "86.28", "96.09"]
    deep_svdd-soft, fcn: ["49.61", "49.22", "50.00", "73.75", "95.16"]
    deep_svdd, fcn: ["96.62", "99.90", "93.75", "92.20", "93.22"]
    deep_svdd, conv: ["95.95", "99.88", "92.61", "92.26", "94.92"]
    deep_svdd, mlp: ["91.20", "99.79", "86.36", "91.41", "95.80"]
    deep_svdd, tcn: ["91.06", "98.24", "85.78", "90.28", "92.71"]
