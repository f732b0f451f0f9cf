# Nieves Avendano et al. 2020, Table 5: rules by clusters and window. Run it with mine-rules.
extends: press
hydra:
  sweeper:
    params:
      rules.clusters: 20, 40, 60, 80
      rules.window_s: 1800, 3600
table:
  title: "Table 5: rules on later windows, beside always saying healthy"
  rows: [rules.clusters, rules.window_s]
  metrics: [weighted_f1, weighted_f1_baseline, micro_f1, micro_f1_baseline]
  published:
    20, 1800: ["6.2", "0.2", "64.8", "99.2"]
    20, 3600: ["8.8", "0.3", "62.8", "98.6"]
    40, 1800: ["3.3", "0.2", "64.7", "99.2"]
    40, 3600: ["2.4", "0.3", "63.0", "98.6"]
    60, 1800: ["8.6", "0.2", "64.3", "99.2"]
    60, 3600: ["9.7", "0.3", "63.2", "98.6"]
    80, 1800: ["1.8", "0.2", "65.2", "99.2"]
    80, 3600: ["8.8", "0.3", "62.4", "98.6"]
