# Distance to the k-th nearest neighbour.
name: estimator
library: pyod
estimator: KNN
params:
  n_neighbors: 5
scaling: standard
