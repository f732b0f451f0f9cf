"""How a cycle came in."""

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime


@dataclass(frozen=True)
class Arrival:
    """`key` stands for the cycle: a second verdict under it replaces the first.

    `time` is when its source has it, such as a file's. A cycle of the `backlog` is history: it is
    judged, and no one is alarmed. A `late` one has waited for the monitor. `since` is on the
    monotonic clock.
    """

    key: str
    time: datetime | None = None
    backlog: bool = False
    late: bool = False
    from_file: bool = False
    notes: tuple[str, ...] = ()
    since: float = field(default_factory=lambda: time.monotonic())

    def time_of(self, start_time: datetime | None) -> datetime:
        """A recording's clock may be local or UTC. It is read as that which is nearer."""
        near = self.time or datetime.now(UTC)
        if start_time is None or not 1971 < start_time.year < 3000:
            return near
        readings = (start_time.astimezone(UTC), start_time.replace(tzinfo=start_time.tzinfo or UTC))
        return min(readings, key=lambda moment: abs(moment - near))
