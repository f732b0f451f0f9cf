# Lightweight on-line detector of anomalies.
name: estimator
library: pyod
estimator: LODA
params: {}
scaling: standard
