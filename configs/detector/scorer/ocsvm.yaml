# One-class SVM.
name: estimator
library: sklearn
estimator: OneClassSVM
params:
  gamma: scale
  nu: 0.5
scaling: standard
