# Reich 2019, Table 6.5: the cost of each encoder.
extends: reich-chapter6
detector: deep_svdd
hydra:
  sweeper:
    params:
      detector.encoder: conv, tcn, fcn, mlp
table:
  title: "Table 6.5: seconds per fit, milliseconds per verdict, and weights"
  rows: [detector.encoder]
  metrics: [parameters, fit_s, score_ms]
  published:
    conv: ["37648"]
    tcn: ["17160"]
    fcn: ["17936"]
    mlp: ["41794"]
