# The F-distribution limit for T².
name: hotelling
alpha: 0.01
