# Isolation forest.
name: estimator
library: sklearn
estimator: IsolationForest
params:
  n_estimators: 100
  max_samples: auto
scaling: standard
