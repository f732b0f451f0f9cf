# SSMSPC (Biegel et al. 2023), adapted to hold up with few training cycles.
name: ssmspc
scalogram:
  wavelet: morlet       # or a continuous PyWavelets wavelet, which is far slower
  scales: 64
  bins: 256
  spacing: log          # or linear
  magnitude: log        # or linear
# There are also point_outlier, trend and gaussian.
augmentations: [identity, cut_paste, mean_shift, missing_signal]
windows: 5
shift: spread           # mean: MeanShift as printed
tasks: [transformation, location]
fresh_cycles: 16        # cycles augmented anew for each epoch; null: all of them, once
encoder: pooled         # or table3
epochs: 20              # 0 leaves the network untrained
batch_size: 16
learning_rate: 0.01
weight_decay: 0.001
features: positions     # what T² is taken of; embedding: the last dense layer
centre: nearest         # or mean
shrinkage: 0.5
timing: 0.1             # how far a position may move, as a share of the cycle
regions: positions      # or gradcam
region_alpha: 0.02      # the share of the Grad-CAM map that lies above its threshold
