# Bayesian online changepoint detection.
name: bocpd
block_s: null           # default: about a 150th of a short cycle
slack: 0.2              # the change within a step to overlook, in spreads of the signal
by: null                # these two are filled in by the fit
learned: null
