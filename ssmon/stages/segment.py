"""cycles -> steps"""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pyarrow as pa

from ssmon import storage
from ssmon.cycles.cycle import Step
from ssmon.cycles.cycle_set import CycleSet
from ssmon.cycles.store import open_cycles
from ssmon.stages import ingest
from ssmon.stages.job import Job, Stage, source_version

STEPS = "steps.parquet"
_SCHEMA = pa.schema(
    [
        ("cycle_id", pa.string()),
        ("step", pa.string()),
        ("start", pa.int64()),
        ("stop", pa.int64()),
        ("start_s", pa.float64()),
        ("end_s", pa.float64()),
    ]
)


def _build(job: Job, folder: Path) -> dict[str, Any]:
    rows = [
        (
            info.id,
            step.name,
            step.start,
            step.stop,
            step.start / info.rate_hz,
            step.stop / info.rate_hz,
        )
        for info in open_cycles(job.folder("ingest")).infos
        for step in job.config.segmenter.steps(info)
    ]
    table = pa.Table.from_pylist([dict(zip(_SCHEMA.names, r, strict=True)) for r in rows], _SCHEMA)
    storage.write_table(folder / STEPS, "steps", table)
    names = list(dict.fromkeys(row[1] for row in rows))
    return {"steps": names[:100], "metrics": {"segment.steps": len(names)}}


def segmented_cycles(job: Job) -> CycleSet:
    """The job's cycles in time order, with their steps."""
    cycles = open_cycles(job.folder("ingest"))
    steps = defaultdict(list)
    for row in storage.read_table(job.folder("segment") / STEPS, "steps")[0].to_pylist():
        steps[row["cycle_id"]].append(Step(row["step"], row["start"], row["stop"]))
    infos = (info.replace(steps=tuple(steps[info.id])) for info in cycles.infos)
    return cycles.with_infos(infos).in_time_order()


STAGE = Stage(
    name="segment",
    after=ingest.STAGE,
    depends_on=lambda job: [job.config.plain("segmenter"), source_version(job.config.segmenter)],
    build=_build,
    files=(STEPS,),
    is_result=False,
)
