"""The contract of every source and output."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Task:
    """`step` is called again and again in a thread of its own, and returns the seconds to wait.

    What it raises is shown as a problem of the `machines`, or of all, until a step succeeds.
    `close` is called in that thread when the service stops.
    """

    name: str
    step: Callable[[], float]
    machines: tuple[str, ...] = ()
    close: Callable[[], None] = lambda: None
