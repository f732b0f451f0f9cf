# The mean distance to the nearest good cycles.
name: neighbours
count: 3
scaling: standard
