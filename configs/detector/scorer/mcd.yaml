# Minimum covariance determinant.
name: estimator
library: pyod
estimator: MCD
params: {}
scaling: standard
