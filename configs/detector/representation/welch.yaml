# Each channel's log spectrum.
name: welch
frame: 512
