# A plain quantile of the scores.
name: quantile
alpha: 0.01
scores: calibration     # or training
