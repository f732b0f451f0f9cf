# DAGMM's sample energy.
name: dagmm
components: 4
epochs: 1000
batch_size: 8
learning_rate: 0.0001
