"""Start the service, with its sources, as one process."""

import functools
import logging
import socket

import uvicorn

from ssmon.errors import ConfigError
from ssmon.monitor.agent import AgentSource
from ssmon.monitor.app import create_app
from ssmon.monitor.folder import FolderSource
from ssmon.monitor.guard import is_loopback
from ssmon.monitor.http import check_url
from ssmon.monitor.service import Options, Service
from ssmon.monitor.webhook import deliver

log = logging.getLogger(__name__)


def started(options: Options) -> Service:
    """With its threads running, but no web server."""
    _check(options)
    service = Service(options)
    stations = service.chosen(None)
    paired = len(options.watch) == len(stations)
    for number, folder in enumerate(options.watch):
        own = stations[number : number + 1] if paired else stations
        service.repeat(f"folder {folder}", FolderSource(service, folder, own))
    for station in stations if options.mtconnect else ():
        service.repeat(
            f"agent for {station.name}", AgentSource(service, str(options.mtconnect), station)
        )
    if options.webhook:
        service.repeat("webhook", functools.partial(deliver, service))
    service.repeat("re-learning", service.relearn)
    return service


def serve(options: Options) -> None:
    _check(options)
    family = socket.AF_INET6 if ":" in options.host else socket.AF_INET
    try:
        listener = socket.create_server((options.host, options.port), family=family)
    except OSError as error:
        raise ConfigError(
            f"Cannot listen on {options.host}:{options.port}: {error.strerror}. Set another --port."
        ) from None
    with listener:
        service = started(options)
        host = f"[{options.host}]" if ":" in options.host else options.host
        ending = "?token=TOKEN" if options.token else ""
        log.info(
            "The operator's page is at http://%s:%d/%s", host, listener.getsockname()[1], ending
        )
        config = uvicorn.Config(
            create_app(service), log_level="warning", timeout_graceful_shutdown=5
        )
        try:
            uvicorn.Server(config).run([listener])
        finally:
            service.stop()


def _check(options: Options) -> None:
    if not is_loopback(options.host) and not options.token:
        raise ConfigError(
            f"--host {options.host} opens it to the network, so set SSMON_TOKEN or --token."
        )
    for option, url in (("--mtconnect", options.mtconnect), ("--webhook", options.webhook)):
        if url:
            check_url(url, option)
    for folder in options.watch:
        if not folder.is_dir():
            raise ConfigError(f"--watch {folder} is not a folder. Make it, or check the path.")
