# Biegel et al. 2023, Table 8: every method on the Bosch scenario.
extends: ssmspc-bosch
hydra:
  sweeper:
    params:
      detector: >-
        stats-ocsvm, stats-pca, stats-kpca, stats-iforest, lenet-pca, lenet-kpca, lenet-ocsvm,
        lenet-iforest, dagmm, lenet-svdd, lenet-ae, patchcore, neutral, geotrans, rotnet,
        rotnet-pca, rotnet-kpca, rotnet-ocsvm, rotnet-iforest, ssmspc-paper, ssmspc, fingerprint
      seed: range(10)
table:
  title: "Table 8: methods"
  rows: [detector]
  metrics: [auroc]
  paper_cycles: 143
  published:
    stats-ocsvm: [91.5 ± 4.4]
    stats-pca: [89.7 ± 4.7]
    stats-kpca: [88.0 ± 4.8]
    stats-iforest: [79.1 ± 8.7]
    lenet-pca: [75.9 ± 10.3]
    lenet-kpca: [78.3 ± 8.7]
    lenet-ocsvm: [81.3 ± 9.8]
    lenet-iforest: [54.3 ± 10.8]
    dagmm: [92.8 ± 5.5]
    lenet-svdd: [99.9 ± 0.2]
    lenet-ae: [100.0 ± 0.0]
    patchcore: [100.0 ± 0.0]
    neutral: [97.9 ± 3.6]
    geotrans: [94.5 ± 6.7]
    rotnet: [56.0 ± 9.9]
    rotnet-pca: [94.6 ± 5.6]
    rotnet-kpca: [84.7 ± 12.0]
    rotnet-ocsvm: [98.4 ± 1.6]
    rotnet-iforest: [97.6 ± 3.1]
    ssmspc-paper: [100.0 ± 0.0]
