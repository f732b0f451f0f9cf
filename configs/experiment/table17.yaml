# Biegel et al. 2023, Table 17: every method on CiP-DMD, with the Bosch settings for the baselines.
extends: ssmspc-cipdmd
hydra:
  sweeper:
    params:
      detector: >-
        stats-ocsvm, stats-pca, stats-kpca, stats-iforest, lenet-pca, lenet-kpca, lenet-ocsvm,
        lenet-iforest, dagmm, lenet-svdd, lenet-ae, patchcore, neutral, geotrans, rotnet,
        rotnet-pca, rotnet-kpca, rotnet-ocsvm, rotnet-iforest, ssmspc-paper
      seed: range(5)
table:
  title: "Table 17: methods on CiP-DMD, P1 and P2"
  rows: [detector]
  metrics: [groups.frontside.auroc, groups.backside.auroc]
  paper_cycles: 1551
  published:
    stats-ocsvm: [98.3 ± 1.2, 98.8 ± 0.7]
    stats-pca: [99.3 ± 0.3, 99.5 ± 0.4]
    stats-kpca: [98.7 ± 0.7, 98.4 ± 1.2]
    stats-iforest: [98.7 ± 0.5, 86.7 ± 3.9]
    lenet-pca: [67.4 ± 20.5, 93.3 ± 3.4]
    lenet-kpca: [75.7 ± 18.0, 92.7 ± 4.5]
    lenet-ocsvm: [71.8 ± 14.3, 97.8 ± 0.8]
    lenet-iforest: [68.0 ± 16.0, 85.2 ± 5.3]
    dagmm: [99.4 ± 0.3, 95.3 ± 3.0]
    lenet-svdd: [86.3 ± 17.0, 75.5 ± 15.2]
    lenet-ae: [61.8 ± 22.8, 73.1 ± 22.9]
    patchcore: [99.4 ± 0.4, 99.2 ± 0.4]
    neutral: [99.7 ± 0.4, 98.2 ± 0.7]
    geotrans: [97.6 ± 1.6, 59.5 ± 18.4]
    rotnet: [79.8 ± 4.2, 71.2 ± 5.9]
    rotnet-pca: [99.5 ± 0.4, 97.7 ± 1.4]
    rotnet-kpca: [97.9 ± 1.3, 93.4 ± 2.9]
    rotnet-ocsvm: [97.9 ± 1.6, 97.8 ± 0.8]
    rotnet-iforest: [98.2 ± 1.1, 81.6 ± 7.5]
    ssmspc-paper: [99.8 ± 0.25, 99.4 ± 0.3]
