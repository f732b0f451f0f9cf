DEVICES = """<MTConnectDevices xmlns="urn:mtconnect.org:MTConnectDevices:2.0"><Devices>
<Device name="lathe"><DataItems>
<DataItem id="e1" name="execution" category="EVENT" type="EXECUTION"/>
<DataItem id="s1" name="load" category="SAMPLE" type="LOAD"><Source>SLOAD</Source></DataItem>
<DataItem id="p1" name="pos" category="SAMPLE" type="PATH_POSITION"/>
<DataItem id="h1" name="total_time" category="SAMPLE" type="ACCUMULATED_TIME"/>
<DataItem id="t1" name="tool" category="EVENT" type="TOOL_NUMBER"/>
<DataItem id="n1" name="parts" category="EVENT" type="PART_COUNT"/>
<DataItem id="g1" name="program" category="EVENT" type="PROGRAM"/>
<DataItem id="m1" name="note" category="EVENT" type="MESSAGE"/>
<DataItem id="c1" name="system" category="CONDITION" type="SYSTEM"/>
<DataItem id="v1" name="vibration" category="SAMPLE" type="ACCELERATION"
  representation="TIME_SERIES" sampleRate="10"/>
</DataItems></Device></Devices></MTConnectDevices>"""

LOG = r"""* adapterVersion: 1
2023-06-01T00:00:00Z|execution|UNAVAILABLE|load|UNAVAILABLE
2024-01-01T00:00:00.000Z|execution|READY|load|1|pos|1 2 3|tool|1|program|"A\|B"|total_time|5
2024-01-01T00:00:00Z|parts|0
2024-01-01T00:00:10.000000Z|execution|ACTIVE
2024-01-01T00:00:13.0000000Z|lathe:SLOAD|7|tool|2
2024-01-01T00:00:11Z|s1|5
2024-01-01T00:00:12Z|@ASSET@|T1|CuttingTool|--multiline--AB
2024-01-01T00:00:12Z|execution|READY
--multiline--AB
2024-01-01T00:00:13Z|execution|FEED_HOLD
2024-01-01T00:00:13Z|system|Warning|1|||low on oil
2024-01-01T00:00:14Z|execution|ACTIVE|pos|4 5 6
2024-01-01T00:00:15Z|load|9
2024-01-01T00:00:16Z|execution|PROGRAM_COMPLETED|parts|1
2024-01-01T00:00:20Z|execution|ACTIVE
2024-01-01T00:00:22Z|execution|READY|parts|2
2024-01-01T00:00:30Z|execution|ACTIVE
"""

STREAMS = """<MTConnectStreams xmlns="urn:mtconnect.org:MTConnectStreams:1.7">
<Header instanceId="1" nextSequence="10000000003"/><Streams><DeviceStream name="lathe">
<ComponentStream><Samples>
<Load dataItemId="s1" sequence="9999999998" timestamp="2024-01-01T00:00:00Z">1</Load>
<Load dataItemId="s1" sequence="10000000001" timestamp="2024-01-01T00:00:11Z">5</Load>
</Samples><Condition>
<Normal dataItemId="c1" sequence="3" timestamp="2024-01-01T00:00:00Z"/>
</Condition></ComponentStream><ComponentStream><Events>
<Execution dataItemId="e1" sequence="9999999999" timestamp="2024-01-01T00:00:10Z">ACTIVE</Execution>
<Execution dataItemId="e1" sequence="10000000002" timestamp="2024-01-01T00:00:13Z">READY</Execution>
</Events></ComponentStream></DeviceStream></Streams></MTConnectStreams>"""

TWO_PATHS = """<MTConnectDevices><Devices><Device name="mill" uuid="u-1">
<DataItem id="e1" name="execution" category="EVENT" type="EXECUTION"/>
<DataItem id="e2" name="execution" category="EVENT" type="EXECUTION"/>
<DataItem id="prog" category="EVENT" type="PROGRAM"/>
<DataItem id="feed" category="SAMPLE" type="PATH_FEEDRATE"
  units="MILLIMETER/SECOND" nativeUnits="MILLIMETER/MINUTE"/>
<DataItem id="heat" category="SAMPLE" type="TEMPERATURE" units="CELSIUS" nativeUnits="FAHRENHEIT"/>
<DataItem id="kw" category="SAMPLE" type="WATTAGE" units="WATT" nativeUnits="KILOWATT"
  nativeScale="10"/>
<DataItem id="l1" name="load" category="SAMPLE" type="LOAD"/>
<DataItem id="l2" name="load" category="SAMPLE" type="LOAD"/>
<DataItem id="v1" category="SAMPLE" type="LOAD" representation="TIME_SERIES" sampleRate="10"/>
<DataItem id="c1" category="CONDITION" type="SYSTEM"/>
</Device></Devices></MTConnectDevices>"""
