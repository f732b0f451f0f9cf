"""One model at work: its verdicts, its chart's state, and its versions."""

import dataclasses
import threading
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import safetensors.numpy

from ssmon.arrays import Arrays
from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet, Entry
from ssmon.detectors.base import FitContext
from ssmon.errors import InputError, SsmonError, StorageError
from ssmon.model.calibration import Calibration
from ssmon.model.fitting import Plan
from ssmon.model.judge import Judge
from ssmon.model.model import Model, load_model
from ssmon.monitor.journal import Journal, now
from ssmon.settings import build
from ssmon.storage import digest, file_digest


class Station:
    """Each version of the model is kept under `folder`: the one given, and each re-learned one."""

    def __init__(self, name: str, given: Path, state: Path, journal: Journal, device: str) -> None:
        self.name, self._journal, self._device = name, journal, device
        self._folder = state / "models" / digest(name)
        self._lock = threading.RLock()
        self.last_seen = time.monotonic()
        self.versions: list[dict[str, Any]] = journal.get(f"{name}/versions") or []
        self.relearning: dict[str, Any] | None = journal.get(f"{name}/relearning")
        model, mark = load_model(given, device), file_digest(given / "manifest.json")
        Judge(model).chart(next(iter(model.members)))  # a model without a limit fails here
        if mark == journal.get(f"{name}/given"):
            self.activate(journal.get(f"{name}/active"))
        else:
            self._add_version(model, "as given")
            journal.put(f"{name}/given", mark)

    def activate(self, version: int) -> None:
        if not 0 <= version < len(self.versions):
            raise InputError(f"Model '{self.name}' has no version {version}.")
        with self._lock:
            model = load_model(self._folder / str(version), self._device)
            self._journal.put(f"{self.name}/active", version)
            self.version, self.model = version, model
            self._resume()

    def judge(self, cycle: Cycle, key: str, notify: bool) -> dict[str, Any]:
        """The verdict and the chart's new state are written together, or neither is."""
        with self._lock:
            before = dict(self._judge.detectors)
            if cycle.start_time is None:  # an online detector tells a restart by the pause
                cycle = cycle.replace(start_time=datetime.now(UTC).replace(tzinfo=None))
            try:
                verdict = self._judge(cycle)
            except InputError as error:
                return self.refuse(cycle.id, key, str(error), notify)
            body = {
                **verdict.as_dict(),
                "status": "alarm" if verdict.alarm else "ok",
                "error": None,
            }
            prefix, detector = self._prefix(verdict.group), self._judge.detectors[verdict.group]
            try:
                with self._journal.transaction():
                    stored = self._record(key, body, self.model.prepared(cycle), notify)
                    self._journal.put(f"{prefix}/chart", self._judge.chart(verdict.group).memory)
                    if detector is not before[verdict.group]:
                        self._keep(prefix, before[verdict.group].state, detector.state)
            except StorageError:
                self._resume()
                raise
            return stored

    def refuse(self, cycle_id: str, key: str, cause: str, notify: bool) -> dict[str, Any]:
        """A cycle that cannot be scored counts as an alarm for whoever reads only that field."""
        nothing = dict.fromkeys(("score", "limit", "p_value", "view", "group", "reason"))
        body: dict[str, Any] = {
            "cycle_id": cycle_id,
            **nothing,
            "alarm": True,
            "regions": [],
            "details": {},
        }
        return self._record(key, {**body, "status": "unscored", "error": cause}, None, notify)

    def early_alarm(self, beginning: Cycle) -> dict[str, Any] | None:
        with self._lock:
            found = self._judge.early(beginning)
        if found is None:
            return None
        return {"cycle_id": beginning.id, "view": found[0], "regions": [vars(found[1])]}

    def band(self, cycle: Cycle, limit: float) -> Any:
        return self._judge.detectors[self.model.group_of(cycle)].band(cycle, limit)

    def start_relearning(self, cycles: int | None) -> None:
        """From the next `cycles`; None cancels."""
        wish = cycles and {"after": self._journal.last_seq(), "cycles": cycles, "have": 0}
        self._set_relearning(wish or None)

    def relearn_if_due(self) -> None:
        """Cycles that an operator has called an anomaly are left out. Other alarms count, since
        after a change of the process most new cycles will alarm."""
        wish = self.relearning
        if not wish or "error" in wish:
            return
        later = self._journal.verdicts(10 * wish["cycles"] + 1000, self.name, after=wish["after"])
        usable = [
            verdict["seq"]
            for verdict in later
            if verdict["status"] != "unscored"
            and (verdict["label"] or {}).get("answer") != "anomaly"
        ]
        wish["have"] = len(usable)
        if len(usable) < wish["cycles"]:
            return
        try:
            model = self._learned(usable[: wish["cycles"]])
        except SsmonError as error:
            self._set_relearning({**wish, "error": str(error)})
            return
        with self._lock:
            if self.relearning is wish:  # and not cancelled meanwhile
                self._add_version(model, f"re-learned from {wish['cycles']} cycles")
                self._set_relearning(None)

    def _learned(self, numbers: list[int]) -> Model:
        def stored(seq: int) -> Cycle:
            if (cycle := self._journal.cycle(seq)) is None:
                raise InputError("The samples of a cycle are gone. Start the re-learning again.")
            return cycle

        def entry(seq: int) -> Entry:
            return Entry(stored(seq).info(), lambda info: stored(seq).select(info.channels).values)

        old, settings = self.model, self.model.config
        plan = Plan(
            detector=next(iter(old.members.values())).detector,
            calibration=build(Calibration, settings.get("calibration", {})),
            segmenter=old.segmenter,
            group_by=old.group_by,
        )
        cycles = CycleSet(map(entry, numbers))
        new = plan.fit(cycles, CycleSet([]), FitContext(settings.get("seed", 0), self._device))
        assert old.limit is not None
        members = {**old.members, **new.with_limit(old.limit).members}
        return dataclasses.replace(old, members=members, suspects=new.suspects, apart=new.apart)

    def _record(
        self, key: str, body: dict[str, Any], cycle: Cycle | None, notify: bool
    ) -> dict[str, Any]:
        with self._journal.transaction():
            seq = self._journal.record(self.name, key, {**body, "version": self.version}, cycle)
            stored = self._journal.verdict(seq) or {}
            if notify and body["alarm"]:
                self._journal.enqueue({"event": body["status"], **stored})
        self.last_seen = time.monotonic()
        return stored

    def _add_version(self, model: Model, origin: str) -> None:
        versions = [*self.versions, {"origin": origin, "time": now()}]
        model.save(self._folder / str(len(self.versions)))
        self._journal.put(f"{self.name}/versions", versions)
        self.versions = versions
        self.activate(len(versions) - 1)

    def _set_relearning(self, wish: dict[str, Any] | None) -> None:
        self._journal.put(f"{self.name}/relearning", wish)
        self.relearning = wish

    def _prefix(self, group: str | None) -> str:
        return f"{self.name}/{self.version}/{digest(group)}"

    def _keep(self, prefix: str, before: Arrays, state: Arrays) -> None:
        """Only what has changed is written: a press's buffer is tens of megabytes."""
        for name in before.keys() - state.keys():
            self._journal.delete(f"{prefix}/state/{name}")
        for name, array in state.items():
            if array is not before.get(name):
                self._journal.put(f"{prefix}/state/{name}", safetensors.numpy.save({name: array}))
        self._journal.put(f"{prefix}/names", list(state))

    def _resume(self) -> None:
        judge = Judge(self.model, learn=True)
        for group, detector in judge.detectors.items():
            chart, prefix = judge.chart(group), self._prefix(group)
            chart.memory = self._journal.get(f"{prefix}/chart") or chart.memory
            if names := self._journal.get(f"{prefix}/names"):
                state = {name: array for name, array in detector.state.items() if name in names}
                for name in names:
                    if stored := self._journal.get(f"{prefix}/state/{name}"):
                        state |= safetensors.numpy.load(stored)
                judge.detectors[group] = detector.restored(
                    detector.channels, detector.rate_hz, state, self._device
                )
        self._judge = judge
