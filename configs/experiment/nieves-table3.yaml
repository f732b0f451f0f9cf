# Nieves Avendano et al. 2020, Table 3: the share of strokes outside the bands.
extends: press
limit: paper
hydra:
  sweeper:
    params:
      detector.lower_band: "true"
      detector.sigmas: 3, 6
      detector.judge: die_1, die_2, die_3, die_4, die_5, ram, sum
table:
  title: "Table 3: strokes outside the bands; always saying healthy gives 0 in each column"
  rows: [detector.judge, detector.sigmas]
  metrics: [alarm_rate, false_alarm_rate, events.recall]
  published:
    ram, 3: ["1.462"]
    ram, 6: ["0.035"]
    sum, 3: ["1.548"]
    sum, 6: ["0.049"]
