# Half-space trees. The window is at most the number of training cycles.
name: estimator
library: river
estimator: HalfSpaceTrees
params:
  n_trees: 100
  height: 10
  window_size: 50
scaling: minmax
