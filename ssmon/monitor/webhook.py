"""Deliver alarms to a webhook: in order, and at least once."""

from ssmon.errors import InputError
from ssmon.monitor.http import request
from ssmon.monitor.service import Service


def deliver(service: Service) -> float:
    """A message stays in the journal until the receiver has answered with 2xx."""
    while not service.stopping.is_set() and (message := service.journal.next_message()):
        number, body = message
        status, _ = request(
            str(service.options.webhook), body.encode(), {"Content-Type": "application/json"}
        )
        if not 200 <= status < 300:
            raise InputError(f"It answers with status {status}. Alarms are kept and sent again.")
        service.journal.delivered(number)
    return 0.2
