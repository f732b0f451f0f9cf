# Kernel PCA on LeNet autoencoder features (Biegel et al. 2023, Table 8).
defaults:
  - representation: autoencoder
  - scorer: pca
  - _self_
name: composed
scorer:
  components: 15
  kernel: cosine
  preimage: true
