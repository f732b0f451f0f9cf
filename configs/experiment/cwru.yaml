# Bearing vibration (Case Western Reserve University): two long recordings, for track-frequencies.
data:
  path: ${oc.env:SSMON_DATA,data}/cwru
  sample_rate: 12000    # the fault file's; the healthy file does not state its own
  channels: [DE, FE]
  pattern: "{rpm}_{label}"
  good_labels: [Normal]
tracks:
  parts: {shaft: [25, 35]}
