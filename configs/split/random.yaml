# A random share of the good cycles trains; the others and all bad ones are tested.
name: random
train: 0.65
validation: 0.0
of: good                # all: the shares count bad cycles too
bad: null               # the share of bad cycles to learn from; 0.5 if the detector takes labels
