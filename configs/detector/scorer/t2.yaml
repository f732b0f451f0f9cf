# Hotelling's T² with a Ledoit-Wolf covariance.
name: t2
