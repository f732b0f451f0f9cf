"""MLflow runs -> a table"""

import dataclasses
import json
import re
from collections.abc import Sequence
from pathlib import Path

from ssmon.errors import ConfigError, InputError
from ssmon.evaluation.tables import Run, Table, TableSpec, make_table, regressions
from ssmon.jobs.config_file import read_config
from ssmon.report.tables import read_baseline
from ssmon.settings import build
from ssmon.workspace.artifacts import Workspace
from ssmon.workspace.tracking import tracked_runs


def compare(
    config: str | None,
    workdir: Path,
    experiment: str,
    metrics: Sequence[str],
    select: Sequence[str],
) -> Table:
    """The latest sweep's table.

    For a `config` whose table names its rows, earlier runs of it count too if they had the same
    cycles, code and other overrides. So a row can be added without sweeping again.
    """
    spec = build(TableSpec, read_config(config).get("table") or {} if config else {}, "table.")
    spec = dataclasses.replace(spec, select=tuple(select) or spec.select)
    if metrics:
        spec = dataclasses.replace(spec, metrics=tuple(metrics), published={})
    tracked = tracked_runs(Workspace(workdir), experiment) if workdir.is_dir() else []
    tracked = [
        run for run in tracked if run.data.tags.get("stage") in ("evaluate", "report", "mine-rules")
    ]
    tracked = [
        run for run in tracked if not config or run.data.tags.get("config") == Path(config).stem
    ]
    if not tracked:
        sweep = f"ssmon evaluate --config {config}" if config else "ssmon evaluate -m ..."
        raise InputError(f"{workdir} has no runs to compare. Run '{sweep}', or set --workdir.")
    runs = [
        Run(
            json.loads(r.data.tags["choices"]),
            r.data.params,
            r.data.metrics,
            r.info.status == "FINISHED",
        )
        for r in tracked
    ]
    tags = [run.data.tags for run in tracked]

    def setting(number: int) -> tuple[dict[str, str], str | None]:
        own = {
            k: v
            for k, v in runs[number].choices.items()
            if k not in ("seed", *spec.rows, *spec.select, *spec.over)
        }
        return own, None if "data.path" in spec.over else tags[number].get("ingest.key")

    latest = [n for n in range(len(runs)) if tags[n]["sweep.id"] == tags[-1]["sweep.id"]]
    alike = [n for n in range(len(runs)) if spec.rows and setting(n) == setting(latest[0])]
    if spec.rows and any(setting(n)[0] != setting(latest[0])[0] for n in latest):
        spec, alike = dataclasses.replace(spec, rows=()), []
    return make_table([runs[n] for n in sorted({*latest, *alike})], spec)


def worse_than(table: Table, baseline: Path | None, tolerance: float) -> list[str]:
    """Against a table saved as CSV, or else against the published figures."""
    if baseline:
        try:
            text = baseline.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise InputError(f"The baseline {baseline} cannot be read: {error}.") from None
        return regressions(table, read_baseline(text), tolerance)
    expected = {
        row.name: {
            metric: float(number[1])
            for metric, text in zip(table.spec.metrics, row.published, strict=False)
            if (number := re.fullmatch(r"([\d.]+)( ± .*)?", text))
        }
        for row in table.rows
    }
    if not any(expected.values()):
        raise ConfigError("There is no published figure to hold these runs to. Give --baseline.")
    return regressions(table, expected, tolerance)
