# Cluster-based local outlier factor.
name: estimator
library: pyod
estimator: CBLOF
params:
  n_clusters: 8
scaling: standard
