# A day of SHDR from a Mazak (NIST Smart Manufacturing Systems Test Bed).
data:
  path: ${oc.env:SSMON_DATA,data}/mtconnect/nist/Mazak01-*
  step: Tool_number
