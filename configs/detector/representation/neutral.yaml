# NeuTraL AD's contrastive losses.
name: neutral
scalogram:
  wavelet: morlet
  scales: 128
  bins: 512
  spacing: linear
  magnitude: linear
  coefficients: magnitude
  resize: average
  minmax: channel
epochs: 20
batch_size: 8
learning_rate: 0.001
weight_decay: 0.0
transformations: 15
temperature: 0.1
