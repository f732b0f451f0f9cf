# PatchCore's patch features. backbone: ssmspc, or resnet with weights.
name: patches
scalogram:
  wavelet: morlet
  scales: 128
  bins: 512
  spacing: linear
  magnitude: linear
  coefficients: magnitude
  resize: average
  minmax: channel
backbone: ssmspc
weights: null
epochs: 20
patch_size: 3
