import socket
import struct
import zlib

import pytest
from pymodbus.client import ModbusTcpClient

from ssmon.errors import ConfigError
from ssmon.monitor.outputs.modbus import LAYOUT
from ssmon.monitor.results import Result
from tests.helpers import free_port
from tests.monitor.samples import eventually, post, strokes


def read(port, unit=1):
    """With a request of its own making, as the specification has it."""
    with socket.create_connection(("127.0.0.1", port), 20) as plc:
        plc.sendall(struct.pack(">HHHBBHH", 7, 0, 6, unit, 3, 0, LAYOUT.size // 2))
        reply = plc.makefile("rb").read(9 + LAYOUT.size)
    result, count, beat, _, healthy, _, _, check, name = LAYOUT.unpack(reply[9:])
    name = name.rstrip(b"\0")
    assert check == zlib.crc32(name)
    return (result, count, healthy, name.decode()), beat


def test_each_machine_serves_its_latest_verdict_and_nothing_can_be_written(start, line, press):
    port = free_port()
    options = {"threads": True, "models": [line, press], "modbus": str(port)}
    _, client = start(**options)
    assert read(port)[0] == (Result.NONE, 0, 1, "")
    post(client, strokes(1, "część ")[0])
    assert [read(port, unit)[0] for unit in (1, 2)] == [
        (Result.OK, 1, 1, "część 0"),
        (Result.NOT_SCORED, 1, 1, "część 0"),
    ]
    post(client, strokes(1, "bad", dent=4)[0])
    with ModbusTcpClient("127.0.0.1", port=port) as plc:
        assert plc.write_register(0, Result.OK).isError()
        assert plc.read_input_registers(0).registers == [Result.NOK]
    beat = read(port)[1]
    eventually(lambda: read(port)[1] != beat)
    start(**options)
    assert read(port)[0] == (Result.NONE, 2, 1, "")


def test_a_lone_machine_answers_any_unit_and_a_taken_port_is_refused(start):
    start(threads=True, modbus=str(port := free_port()))
    assert read(port, 255)[0] == read(port, 0)[0] == (Result.NONE, 0, 1, "")
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(ConfigError, match="Modbus"),
    ):
        start(threads=True, modbus=str(taken.getsockname()[1]))
