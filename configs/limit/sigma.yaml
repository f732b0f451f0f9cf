# Mean + k standard deviations of the scores.
name: sigma
alpha: 0.01
k: null                 # default: from alpha
scores: calibration     # or training
