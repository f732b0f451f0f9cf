# The settings and evaluation of Denkena et al. 2020. Their data are not public: set data.path.
simulate:
  good: 50
  bad: 12
  duration_s: 12
detector:
  name: envelope
  theta_s: 0.25
  memory: 0.1
limit: paper
split: deploy
screening:
  action: skip
growing:
  start: 10
calibration:
  folds: 2              # the paper's rule needs no calibration
