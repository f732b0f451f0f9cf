"""Cycles from an MQTT broker: whole on PREFIX/cycles, or as a stream on PREFIX/samples."""

from collections.abc import Iterator

from ssmon.monitor.service import Service
from ssmon.monitor.sources.mqtt.source import MqttSource
from ssmon.monitor.task import Task


def tasks(service: Service) -> Iterator[Task]:
    for name, station in service.stations.items():
        if station.machine.mqtt:
            source = MqttSource(station, service.posts[name], station.machine.mqtt)
            yield Task(f"MQTT source of {name}", source, (name,), source.close)
