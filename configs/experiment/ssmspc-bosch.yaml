# The Bosch scenario of Biegel et al. 2023, for the full download. data.join picks the operations.
data:
  path: ${oc.env:SSMON_DATA,data}/bosch
  sample_rate: 2000
  pattern: "{machine}/{operation}/*/*"
  group: operation
  crop: shortest
  join: [OP01, OP02, OP07]
detector: ssmspc-paper
screening:
  action: skip
calibration:
  folds: 2
  method: crossfit      # so that the network trains on the whole training set, as in the paper
limit: kde
split:
  name: random
  train: 0.6
  validation: 0.1
  of: all
