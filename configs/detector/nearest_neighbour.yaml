# 1NN: the nearest good curve against the nearest bad one, if any is labelled (Reich 2019).
name: nearest_neighbour
curves:
  points: 256
  rectify: auto
  time: absolute
  idle_s: null
