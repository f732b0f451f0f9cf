# The default: what the nearest good cycles leave of a cycle, and windows on its plain values.
name: signature
without: []             # views to leave out: level, statistics, curve, bands, spectrum, course, relation
neighbours: 0.4         # the share of the good cycles that a cycle is compared with, nearest first
shared_variance: 0.2    # how far a number's variance leans to the mean variance in its channel
window_margin: 6.0      # of the windows on plain values, in standard deviations; null: no windows
