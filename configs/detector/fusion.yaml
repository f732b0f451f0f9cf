# The default: several views of the cycle, each against its nearest good cycles, on one scale.
name: fusion
views: [course, spectrum, shape, level, duration, relation]
timing: 0.12            # how far a moment may move, as a share of the cycle
