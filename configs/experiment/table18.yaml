# Biegel et al. 2023, Table 18: the KDE limit on CiP-DMD.
extends: ssmspc-cipdmd
hydra:
  sweeper:
    params:
      limit.alpha: 0.05,0.025,0.01
      seed: range(5)
table:
  title: "Table 18: levels of alpha on CiP-DMD, P1 and P2"
  rows: [limit.alpha]
  metrics: [groups.frontside.precision, groups.frontside.recall, groups.frontside.f1,
    groups.backside.precision, groups.backside.recall, groups.backside.f1]
  paper_cycles: 1551
  published:
    "0.05": [75.0 ± 0.8, 98.3 ± 0.2, 85.1 ± 0.4, 74.5 ± 4.9, 100.0 ± 0.0, 85.3 ± 3.3]
    "0.025": [87.3 ± 0.3, 94.8 ± 2.4, 91.0 ± 1.3, 89.7 ± 3.2, 90.7 ± 7.2, 90.2 ± 4.6]
    "0.01": [92.7 ± 0.6, 88.0 ± 7.3, 90.2 ± 4.1, 88.1 ± 4.6, 93.1 ± 3.4, 90.5 ± 3.8]
