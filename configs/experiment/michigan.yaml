# Milling controller data (University of Michigan SMART lab): a worn tool counts as bad.
data:
  path: ${oc.env:SSMON_DATA,data}/michigan
  sample_rate: 10
  label: tool_condition
  bad_labels: [worn]
