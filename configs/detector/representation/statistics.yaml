# Eight statistics per channel.
name: statistics
