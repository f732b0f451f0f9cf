# The LeNet autoencoder. output: latent or error.
name: autoencoder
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
learning_rate: 0.0001
weight_decay: 0.0
output: latent
