# A band around the good cycles' curves (Denkena et al. 2020).
name: envelope
curves:
  points: 512           # the most time steps
  rectify: auto         # always or never: take vibration through its rectified envelope
  time: absolute        # or stretched
  idle_s: null          # [start, end] of an idle stretch whose mean is subtracted
band_type: parametric   # or kde
theta_s: null           # the largest time shift; default 2 % of the cycle
safety_factor: 6.0      # C, for limit=paper
beta: 0.001             # the KDE band's risk per time step
memory: null            # a, the weight of each new cycle; null weighs all alike
early_memory: 0.4       # a for the first early_cycles
early_cycles: 10
floor: 0.01             # the least spread, as a share of the channel's range
