"""Ready the environment for Hydra's launchers."""

import os
from collections.abc import Sequence
from typing import Any

from ssmon.settings import preset


def ready_config(arguments: Sequence[str]) -> list[str]:
    """The override that lays `configs/launcher/NAME.yaml` over the launcher that is chosen."""
    chosen = [line.partition("=")[2] for line in arguments if line.startswith("hydra/launcher=")]
    return [f"launcher@hydra.launcher={name}" for name in chosen[-1:] if preset("launcher", name)]


def prepare(launcher: Any) -> None:
    """`launcher` is the composed `hydra.launcher`."""
    if "ray" in launcher and launcher.ray.init.get("address") in (None, "local"):
        _keep_ray_local(bool(launcher.ray.init.get("include_dashboard")))


def _keep_ray_local(with_dashboard: bool) -> None:
    """A cluster that ssmon starts itself listens on loopback and reports to nobody."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")  # on Linux too: loopback only
    os.environ.setdefault("RAY_worker_niceness", "0")  # or any busy process starves the jobs
    if not with_dashboard:
        from ray._private.node import Node

        # Without a dashboard this server only runs the usage module, and that asks the cloud
        # providers' metadata addresses even with reporting off. Ray has no setting against it.
        Node.start_api_server = lambda *args, **kwargs: None  # type: ignore[method-assign]
