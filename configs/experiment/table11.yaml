# Biegel et al. 2023, Table 11: removed augmentations.
extends: ssmspc-bosch
hydra:
  sweeper:
    params:
      detector.augmentations: >-
        [identity,cut_paste,mean_shift,missing_signal], [identity,cut_paste,missing_signal],
        [cut_paste,mean_shift,missing_signal], [identity,mean_shift,missing_signal],
        [identity,cut_paste,mean_shift]
      seed: range(10)
table:
  title: "Table 11: removed augmentations"
  rows: [detector.augmentations]
  metrics: [auroc]
  paper_cycles: 143
  names:
    "[identity,cut_paste,mean_shift,missing_signal]": base
    "[identity,cut_paste,missing_signal]": without mean_shift
    "[cut_paste,mean_shift,missing_signal]": without identity
    "[identity,mean_shift,missing_signal]": without cut_paste
    "[identity,cut_paste,mean_shift]": without missing_signal
  published:
    base: [100.0 ± 0.0]
    without mean_shift: [99.5 ± 0.7]
    without identity: [99.3 ± 1.4]
    without cut_paste: [99.1 ± 1.4]
    without missing_signal: [98.7 ± 1.2]
