# Reich 2019, Table 6.8: no labels, true labels and weak labels.
extends: reich-chapter6
hydra:
  sweeper:
    params:
      detector: label_model, deep_svdd, deep_sad, weak_sad
      labels.keep: 0, 300
      seed: range(3)
table:
  title: "Table 6.8: F1, precision and recall of the bad class; the published ones average both classes"
  rows: [detector, labels.keep]
  metrics: [f1, precision, recall, average_precision, auroc]
  published:
    label_model, 0: ["88.53", "83.27", "95.88", "90.82", "97.66"]
    deep_svdd, 0: ["96.62", "99.90", "93.75", "92.20", "93.22"]
    deep_sad, 300: ["97.90", "99.94", "96.02", "94.56", "97.84"]
    weak_sad, 0: ["97.90", "99.94", "96.02", "93.13", "97.16"]
