# The energy at a rotating part's speed and its harmonics (Reich 2019).
name: harmonics
speed_hz: null          # default: the strongest line
orders: [1, 2, 3]
tolerance: 0.02         # how far the speed may stray
