# Local outlier factor.
name: estimator
library: sklearn
estimator: LocalOutlierFactor
params:
  n_neighbors: 20
scaling: standard
