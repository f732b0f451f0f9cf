# NASA Ames milling cuts (Agogino and Goebel 2007), with flank wear as the field VB.
data:
  path: ${oc.env:SSMON_DATA,data}/nasa
  sample_rate: 250
  meta: [case, run, VB, time, DOC, feed, material, cutnumber]
wear:
  tool: case
  measured: VB
