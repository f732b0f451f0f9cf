# Six views of the whole cycle, led by the course of its spectrum: for milling vibration.
name: fusion
views: [course, spectrum, shape, level, duration, relation]
timing: 0.12            # how far a moment may move, as a share of the cycle
