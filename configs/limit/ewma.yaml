# An EWMA chart, for small lasting shifts.
name: ewma
alpha: 0.01
weight: 0.2             # of the newest score
