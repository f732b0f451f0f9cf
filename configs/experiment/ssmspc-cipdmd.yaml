# The CiP-DMD experiment of Biegel et al. 2023. data/README.md says how to make its labels.csv.
extends: ssmspc-bosch
data:
  path: ${oc.env:SSMON_DATA,data}/cip-dmd/cylinder_bottom/cnc_milling_machine/process_data/*/*side_external_sensor_signals.h5
  sample_rate: 2500
  channels: [acc_x, acc_y, acc_z]
  time: none
  table: labels.csv
  pattern: "{side}_external_sensor_signals"
  group: side
  crop: null
  join: []
group:
  by: side              # frontside is the paper's P1, and backside its P2
detector:
  name: ssmspc-paper
  batch_size: 32
  epochs: 10
