# The best F1 on labelled validation cycles; needs split.validation.
name: best_f1
alpha: 0.01
