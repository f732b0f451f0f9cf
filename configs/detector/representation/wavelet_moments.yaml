# Four moments and a db4 decomposition of each channel (Reich 2019).
name: wavelet_moments
curves:
  points: 2048
  rectify: auto
  time: stretched
  idle_s: null
