# An outlier detector of sklearn, pyod or river, by its class name.
name: estimator
library: sklearn
estimator: OneClassSVM
params: {}
scaling: standard
