# A left-to-right hidden Markov model.
name: hmm
block_s: null           # default: about a 150th of a short cycle
states: null            # default: at the knee of the BIC
most_steps: 12
by: null                # these two are filled in by the fit
learned: null
