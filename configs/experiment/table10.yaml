# Biegel et al. 2023, Table 10: added augmentations.
extends: ssmspc-bosch
hydra:
  sweeper:
    params:
      detector.augmentations: >-
        [identity,cut_paste,mean_shift,missing_signal],
        [identity,cut_paste,mean_shift,missing_signal,point_outlier],
        [identity,cut_paste,mean_shift,missing_signal,trend],
        [identity,cut_paste,mean_shift,missing_signal,gaussian]
      seed: range(10)
table:
  title: "Table 10: added augmentations"
  rows: [detector.augmentations]
  metrics: [auroc]
  paper_cycles: 143
  names:
    "[identity,cut_paste,mean_shift,missing_signal]": base
    "[identity,cut_paste,mean_shift,missing_signal,point_outlier]": with point_outlier
    "[identity,cut_paste,mean_shift,missing_signal,trend]": with trend
    "[identity,cut_paste,mean_shift,missing_signal,gaussian]": with gaussian
  published:
    base: [100.0 ± 0.0]
    with point_outlier: [98.7 ± 1.6]
    with trend: [98.3 ± 2.7]
    with gaussian: [96.0 ± 3.9]
