# The distance to the mean good curve (Reich 2019).
name: nearest_centroid
curves:                 # as in envelope.yaml
  points: 256
  rectify: auto
  time: absolute
  idle_s: null
metric: aligned         # by cross-correlation; or euclidean, dtw, soft_dtw
timing: 0.1             # how far a moment may move, as a share of the cycle
gamma: 1.0              # soft-DTW's smoothing
memory: null            # the weight of each new cycle in a running centroid
