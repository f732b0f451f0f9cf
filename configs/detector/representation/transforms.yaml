# RotNet or GeoTrans. output: latent, losses or log_probabilities.
name: transforms
scalogram:
  wavelet: morlet
  scales: 128
  bins: 512
  spacing: linear
  magnitude: linear
  coefficients: magnitude
  resize: average
  minmax: channel
epochs: 100
batch_size: 8
learning_rate: 0.001
weight_decay: 0.0005
family: rotnet
output: latent
