import pytest
from starlette.testclient import TestClient

import ssmon
from ssmon.monitor.app import create_app
from ssmon.monitor.service import Options, Service
from tests.helpers import milling


@pytest.fixture(scope="session")
def press(tmp_path_factory):
    """The folder of an envelope model of short simulated cycles."""
    folder = tmp_path_factory.mktemp("models") / "press"
    ssmon.fit(
        milling(40)[0], detector="envelope", limit="adaptive", screening={"action": "skip"}
    ).save(folder)
    return folder


@pytest.fixture
def start(tmp_path, press):
    """Starts a service without threads on one state folder, stopping the one before."""
    running = []

    def started(**options):
        while running:
            running.pop().stop()
        service = Service(
            Options(**{"models": [press], "state": tmp_path / "state", "settle_s": 0, **options})
        )
        running.append(service)
        return service, TestClient(create_app(service), "http://127.0.0.1:8000")

    yield started
    for service in running:
        service.stop()
