# Random convolutional kernels under a one-class SVM (Boltshauser 2023).
name: rocket_ocsvm
preparation:
  curves:
    points: 512
    rectify: auto
    time: absolute
    idle_s: null
  log: true
  smoothing: 0.3
kernels: 1000           # the thesis has 10000
window: 0.5             # as a share of the cycle
select: null            # the share of kernels to keep, chosen with bad cycles
svm_kernel: rbf         # sigmoid, poly, or auto for cross-validation with bad cycles
nu: 0.01
