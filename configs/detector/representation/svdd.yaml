# Deep SVDD's squared offsets from its centre.
name: svdd
scalogram:
  wavelet: morlet
  scales: 128
  bins: 512
  spacing: linear
  magnitude: linear
  coefficients: magnitude
  resize: average
  minmax: channel
epochs: 50
batch_size: 8
learning_rate: 0.001
weight_decay: 1.0e-06
autoencoder_epochs: 50
