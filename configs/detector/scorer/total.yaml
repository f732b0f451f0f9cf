# The sum of the features: a network's own score.
name: total
