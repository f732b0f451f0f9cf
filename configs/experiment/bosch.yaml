# Bosch milling vibration (Tnani et al. 2022): a model per operation, with machines pooled.
data:
  path: ${oc.env:SSMON_DATA,data}/bosch
  sample_rate: 2000
  pattern: "{machine}/{operation}/*/*"
  crop: shortest        # bad cycles are shorter, which would give the label away
group:
  by: operation
