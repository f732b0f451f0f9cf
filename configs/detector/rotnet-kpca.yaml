# Kernel PCA on RotNet features (Biegel et al. 2023, Table 8).
defaults:
  - representation: transforms
  - scorer: pca
  - _self_
name: composed
scorer:
  components: 3
  kernel: cosine
  preimage: true
