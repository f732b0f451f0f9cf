# Kernel PCA on eight statistics (Biegel et al. 2023, Table 8).
defaults:
  - representation: statistics
  - scorer: pca
  - _self_
name: composed
scorer:
  components: 13
  kernel: cosine
  preimage: true
