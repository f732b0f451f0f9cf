# A quantile of the kernel density of the training scores, as in Biegel et al. 2023.
name: kde
alpha: 0.01
scores: training        # or calibration
