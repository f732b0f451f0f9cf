# The conformal limit, following a drifting process within a fixed range.
name: adaptive
alpha: 0.01
window: 200             # how many recent quiet cycles it follows
leash: 0.5              # how far it may move, in distances from median to limit
