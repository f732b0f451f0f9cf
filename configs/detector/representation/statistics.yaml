# Eight statistics per channel.
name: statistics
extremes: false         # true: minimum and maximum in place of RMS and median deviation
