# Twenty SHDR logs of one operation on a Hurco (NIST Smart Manufacturing Systems Test Bed).
data:
  path: ${oc.env:SSMON_DATA,data}/mtconnect/nist/cover-op3
