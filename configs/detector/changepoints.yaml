# Changepoints that do not recur (Reich 2019, Table 3.3).
name: changepoints
features: [count, distance, probability]
block_s: null           # default: a 150th of the cycle
slack: 0.2              # the change within a step to overlook, in spreads of the signal
