# Screw driving (West and Deuse, PyScrew s01): a long table, with labels.csv beside it.
data:
  path: ${oc.env:SSMON_DATA,data}/screw
