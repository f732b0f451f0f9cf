# All logs and Streams documents from the NIST Smart Manufacturing Systems Test Bed, by machine.
data:
  path: ${oc.env:SSMON_DATA,data}/mtconnect/nist
group:
  by: device
