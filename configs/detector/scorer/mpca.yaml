# Multiway PCA: T² and Q.
name: mpca
variance: 0.9
