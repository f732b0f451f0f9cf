# The errors of a convolutional forecaster (Boltshauser 2023).
name: deepant
preparation:
  curves:
    points: 512
    rectify: auto
    time: absolute
    idle_s: null
  log: true
  smoothing: 0.3        # the weight of the newest value
history: 30             # time steps seen, and forecast
horizon: 1
dense_weight: 1.0       # 0 weighs all values alike
quantile: 0.95          # of the training errors; above it a time step is anomalous
epochs: 10
batch_size: 64
learning_rate: 0.002    # the thesis has 0.00005 and batches of 32, on months of data
