"""Deliver alarms to a webhook: in order, and at least once."""

import functools
from collections.abc import Iterator

from ssmon.errors import InputError
from ssmon.monitor.links import http
from ssmon.monitor.links.addresses import check_url
from ssmon.monitor.service import Service
from ssmon.monitor.station.station import Station
from ssmon.monitor.task import Task


def tasks(service: Service) -> Iterator[Task]:
    for name, station in service.stations.items():
        if url := station.machine.webhook:
            check_url(url, "--webhook", http.SCHEMES, "http://host:5000")
            own = "webhook" if len(service.stations) == 1 else f"webhook for {name}"
            yield Task(own, functools.partial(deliver, station), (name,))


def deliver(station: Station) -> float:
    """A message stays in the journal until the receiver has answered with 2xx."""
    waiting = station.journal.outbox.waiting("webhook", station.name)
    for number, body in waiting:
        headers = {"Content-Type": "application/json"}
        status, _ = http.request(str(station.machine.webhook), body.encode(), headers, True)
        if not 200 <= status < 300:
            raise InputError(f"It answers with status {status}. Alarms are kept and sent again.")
        station.journal.outbox.delivered(number)
    return 0.0 if waiting else 0.2
