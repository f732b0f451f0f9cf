# MiniRocket's random convolutions.
name: minirocket
features: 2000
points: 2048
