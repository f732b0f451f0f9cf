# At most alpha of good cycles alarm, by scores of cycles that the detector was not fitted on.
name: conformal
alpha: 0.01
