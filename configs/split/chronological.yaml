# The first good cycles train, and what comes after them is tested.
name: chronological
train: 0.65
validation: 0.0
train_cycles: null      # a count in place of the share
