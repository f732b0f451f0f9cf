"""Hand a command line to Hydra, which runs one job or a sweep of them."""

import contextlib
import functools
import importlib
import json
import logging
import os
import re
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ssmon.errors import SsmonError
from ssmon.settings import CONFIGS
from ssmon.stages import compose, launchers
from ssmon.stages.config_file import read_config
from ssmon.stages.job import Job, Outcome
from ssmon.workspace.artifacts import Workspace

log = logging.getLogger(__name__)

# Keys that change no result.
_NO_CHOICE = ("out", "workdir", "device", "tracking", "report", "hydra", "launcher")


def launch(
    stage: str,
    config: str | None,
    arguments: Sequence[str],
    multirun: bool,
    on_start: Callable[[], None],
    on_done: Callable[[Outcome], None],
) -> None:
    """`on_start` and `on_done` are called for each job, in the process that runs it."""
    given = read_config(config) if config else {}
    given.pop("table", None)  # for ssmon compare
    section = given.get("hydra") or {}
    multirun |= str(section.get("mode")).upper() == "MULTIRUN"
    # A file's sweep is passed on as overrides, so that it is checked like the command line's.
    swept = (section.get("sweeper") or {}).pop("params", None) or {}
    multirun |= bool(swept)
    lines = [*compose.register(given), *(f"{k}={v}" for k, v in swept.items()), *arguments]
    lines = [*launchers.ready_config(lines), *lines]
    parsed = [compose.parsed(compose.with_own_files(line), multirun) for line in lines]
    overrides = list({override.get_key_element(): override for override in parsed}.values())
    first = compose.check_sweep(overrides)
    Workspace(Path(compose.typed(first).settings.workdir))
    if multirun:
        launchers.prepare(first.hydra.launcher)
    varied = [override.key_or_group for override in overrides if override.is_sweep_override()]
    tags = {"config": Path(config).stem if config else "", "sweep.id": uuid.uuid4().hex[:12]}
    task = functools.partial(_run_job, stage, tags, varied, on_start, on_done)
    words = [*(["--multirun"] if multirun else []), *(_line(one, varied) for one in overrides)]

    failures: list[SsmonError] = []

    def main(config: DictConfig) -> None:
        try:
            task(config)
        except SsmonError as error:
            if multirun:
                raise
            failures.append(error)  # past Hydra, which would print a line of its own

    with _as_command_line(words):
        hydra.main(str(CONFIGS), "config", version_base="1.3")(main)()
    if failures:
        raise failures[0]


def _line(override: Override, varied: list[str]) -> str:
    """Hydra first composes a sweep without its swept choices, so a key that only they have is
    forced. It has been checked already."""
    section, dot, _ = override.key_or_group.partition(".")
    is_plain = dot and override.get_key_element() == override.key_or_group
    forced = is_plain and any(key.partition("/")[0] == section for key in varied)
    return "++" * bool(forced) + str(override.input_line)


def _run_job(
    stage: str,
    tags: dict[str, str],
    varied: list[str],
    on_start: Callable[[], None],
    on_done: Callable[[Outcome], None],
    composed: DictConfig,
) -> None:
    on_start()
    about, config = HydraConfig.get(), compose.typed(composed)
    in_sweep = about.mode == RunMode.MULTIRUN
    own = [line for line in about.overrides.task if line.lstrip("+").partition("=")[0] in varied]
    pairs = (line.lstrip("+").partition("=") for line in about.overrides.task)
    choices = {key: value for key, _, value in pairs if re.split("[./@]", key)[0] not in _NO_CHOICE}
    tags = {**tags, "sweep.overrides": " ".join(own), "choices": json.dumps(choices)}
    if in_sweep and config.settings.device == "auto":
        config = config.changed(device=f"auto:{about.job.num}")
    if in_sweep and config.settings.out and not OmegaConf.is_interpolation(composed, "out"):
        config = config.changed(out=str(Path(config.settings.out) / str(about.job.num)))
    last = importlib.import_module(f"ssmon.stages.{stage.replace('-', '_')}").STAGE
    try:
        on_done(Job(config, Workspace(Path(config.settings.workdir))).run(last, tags))
    except SsmonError as error:
        if in_sweep:  # the other jobs go on, and Hydra raises only the first error at the end
            log.warning("Job %s (%s) failed: %s", about.job.num, " ".join(own), error)
        raise


@contextlib.contextmanager
def _as_command_line(words: list[str]) -> Iterator[None]:
    """Hydra's entry point reads sys.argv, and raises errors only if told to by the environment."""
    before, flag = sys.argv, os.environ.get("HYDRA_FULL_ERROR", "0")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = ["ssmon", *words], "1"
    try:
        yield
    finally:
        sys.argv, os.environ["HYDRA_FULL_ERROR"] = before, flag
