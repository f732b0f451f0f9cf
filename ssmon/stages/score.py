"""model, files -> verdicts. It needs neither MLflow nor the work folder."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from ssmon.errors import ConfigError, InputError
from ssmon.model.model import Judge, Verdict
from ssmon.model.new_files import read_for
from ssmon.model.store import load_model
from ssmon.progress import track
from ssmon.readers import quality
from ssmon.stages.config import check_device

log = logging.getLogger(__name__)

_MOST_FAILURES_SHOWN = 20


def score_paths(
    model_folder: Path, paths: Sequence[str], overrides: Sequence[str], device: str
) -> Iterator[Verdict]:
    """A verdict for every cycle that can be judged. Then, one error for all that cannot."""
    check_device(device)
    model = load_model(model_folder, device)
    judge, changes, failures = Judge(model), _data_changes(overrides), []
    for path in paths:
        try:
            result = read_for(model, path, changes)
        except InputError as error:
            failures.append(str(error))
            continue
        failures += [note.subject for note in result.notes if note.kind == "skipped"]
        for line in quality.warnings([note for note in result.notes if note.kind != "skipped"]):
            log.warning("%s", line)
        for cycle in track(result.cycles, "Scoring"):
            try:
                yield judge(cycle)
            except InputError as error:
                failures.append(f"{path}: {error}")
    if len(failures) > 1:
        failures = [f"{len(failures)} inputs were not scored:", *failures[:_MOST_FAILURES_SHOWN]]
    if failures:
        raise InputError("\n  ".join(failures))


def _data_changes(overrides: Sequence[str]) -> dict[str, Any]:
    changes = {}
    for override in overrides:
        key, sign, text = override.partition("=")
        if not sign or not key.startswith("data."):
            raise ConfigError(f"--set {override}: write data.KEY=VALUE, as in data.decimal=comma.")
        try:
            value = yaml.safe_load(text) if text[:1] == "[" or text == "null" else text
        except yaml.YAMLError:
            value = text
        changes[key.removeprefix("data.")] = value
    return changes
