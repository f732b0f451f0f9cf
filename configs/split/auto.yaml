# The default: random, but deploy for fewer than 600 cycles with no labels at all.
name: auto
train: 0.65             # the keys of random; changing one asks for that split
validation: 0.0
of: good
bad: null
