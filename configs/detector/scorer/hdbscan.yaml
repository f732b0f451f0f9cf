# HDBSCAN, with its outlier score GLOSH.
name: estimator
library: pyod
estimator: HDBSCAN
params:
  min_cluster_size: 5
scaling: standard
