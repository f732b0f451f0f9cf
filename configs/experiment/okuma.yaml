# An Okuma lathe's SHDR log (mtconnect/cppagent): one cycle per program run.
data:
  path: ${oc.env:SSMON_DATA,data}/mtconnect/okuma
