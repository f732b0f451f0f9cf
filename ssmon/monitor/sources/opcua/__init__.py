"""Cycles from an OPC UA server: scalar nodes between borders, or arrays when they are ready."""

from collections.abc import Iterator

from ssmon.monitor.service import Service
from ssmon.monitor.sources.opcua.source import OpcUaSource
from ssmon.monitor.task import Task


def tasks(service: Service) -> Iterator[Task]:
    for name, station in service.stations.items():
        if (settings := station.machine.opcua) and settings.channels:
            source = OpcUaSource(station, settings)
            yield Task(f"OPC UA source of {name}", source, (name,), source.close)
