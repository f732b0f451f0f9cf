# The fixed rule of the detector's paper, as the envelope has one.
name: paper
alpha: 0.01
