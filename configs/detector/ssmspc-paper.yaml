# SSMSPC to the letter of Biegel et al. 2023. It needs far more than 16 training cycles.
name: ssmspc
scalogram:
  wavelet: morlet
  scales: 128
  bins: 512
  spacing: linear
  magnitude: linear
  coefficients: magnitude
  resize: average
  minmax: channel
augmentations: [identity, cut_paste, mean_shift, missing_signal]
windows: 5
shift: mean
least_share: 0.0
tasks: [transformation, location]
fresh_cycles: null
encoder: table3
initialisation: torch
epochs: 20
batch_size: 8
learning_rate: 0.0001
weight_decay: 0.001
features: embedding
centre: mean
shrinkage: 0.0
timing: 0.0
regions: gradcam
region_alpha: 0.02
