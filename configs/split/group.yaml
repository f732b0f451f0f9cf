# Whole groups, such as machines, are kept for the test.
name: group
train: 0.65
validation: 0.0
by: group               # or another field
test: []                # default: a random choice
