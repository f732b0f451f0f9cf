# The default: each channel in eight views, against the nearest good cycles, on one scale.
name: fingerprint
views: [level, stretches, bands, spectrum, course, shape, relation, duration]
timing: 0.05            # how far a moment may move, as a share of the cycle
pooling: 0.2            # how far a number's variance leans to its channel's mean variance
lone: 0.4               # the weight of the one worst channel and view, beside the mean of all
