"""Cut a stream of observations into program runs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ssmon.cycles.cycle import plain_name
from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.decode.mtconnect.observations import UNAVAILABLE, Observation
from ssmon.readers.decode.mtconnect.sampling import Run, sampled, stamp_of
from ssmon.readers.recording import Job, Recording
from ssmon.readers.settings import Cut

# Any other state, such as a feed hold or an optional stop, is part of the run.
_ENDS = {"READY", "PROGRAM_COMPLETED", "STOPPED"}


@dataclass
class RunCutter:
    """Follows one device. It goes by the order of arrival, since timestamps can be far off."""

    cut: Cut
    latest: dict[str, Observation] = field(default_factory=dict)
    run: Run | None = None
    # The item that borders come from. Of several execution states, the first that is reported.
    border: str | None = None
    lost: bool = False

    def take(self, observation: Observation) -> Run | None:
        """The run that `observation` ends, if any."""
        time_s, item, value = observation
        before, self.latest[item.name] = self.latest.get(item.name), observation
        if self.run:
            self.run.observations.append(observation)
            bounds.check(
                len(self.run.observations),
                bounds.OBSERVATIONS,
                "observations in a run",
                "Does it end?",
            )
        if self.border is None:
            named = self.cut.column and plain_name(self.cut.column) == plain_name(item.name)
            self.border = (
                item.name if named or (not self.cut.column and item.kind == "EXECUTION") else None
            )
        if item.name != self.border or (before and before.value == value):
            return None
        starts, ends = self._meaning(value, before)
        ended = self.run if ends or value == UNAVAILABLE else None
        if ended:
            ended.end_s, ended.ended_by, self.run = time_s, value, None
            ended.whole &= value != UNAVAILABLE
        if starts and not self.run:
            self.run = Run(item.device, time_s, list(self.latest.values()), whole=not self.lost)
        # Back from an outage in the middle of a run, its beginning is unknown.
        if value == UNAVAILABLE:
            self.lost |= ended is not None
        elif starts or ends:
            self.lost = False
        return ended

    def _meaning(self, value: str, before: Observation | None) -> tuple[bool, bool]:
        """Whether `value` starts a run, and whether it ends one."""
        if value == UNAVAILABLE:
            return False, False
        if self.cut.by == "counter":
            return before is not None and before.value != UNAVAILABLE, True
        if self.cut.by is None:
            return value.upper() == "ACTIVE", value.upper() in _ENDS
        active = value.casefold() in map(str.casefold, self.cut.active or ("ACTIVE",))
        return active, active if self.cut.by == "edge" else not active


def program_runs(observations: Iterable[Observation], job: Job) -> Iterator[Recording]:
    settings = job.settings
    if settings.cut.by in ("gaps", "idle", "template"):
        raise InputError(
            "MTConnect is cut by program runs, or data.cut.by=counter, trigger or edge."
        )
    cutters: dict[str, RunCutter] = {}
    count = 0
    for observation in observations:
        device = observation.item.device
        if settings.device and device not in (settings.device, ""):
            continue
        if device not in cutters:
            cutters[device] = RunCutter(settings.cut)
        if run := cutters[device].take(observation):
            if run.whole and run.end_s - run.start_s > settings.cut.shortest_s:
                count += 1
                yield sampled(run, job)
            else:
                job.note("partial", where=stamp_of(run))
    for cutter in cutters.values():
        if cutter.run:
            job.note("partial", where=stamp_of(cutter.run))
    if not any(cutter.border for cutter in cutters.values()):
        raise InputError(
            f"it has no item '{settings.cut.column or 'execution'}' to cut cycles by. Put its "
            "Devices.xml beside it, or set data.cut.by=counter and data.cut.column."
        )
    if not count:
        job.note("no runs")
