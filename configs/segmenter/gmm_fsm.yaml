# A Gaussian mixture under a left-to-right state machine (Reich 2019).
name: gmm_fsm
block_s: null           # default: about a 150th of a short cycle
most_steps: 10
criterion: bic          # or aic
patience: 3             # blocks of a later cluster before it moves on
by: null                # these two are filled in by the fit
learned: null
