"""steps -> a wear indicator"""

from pathlib import Path
from typing import Any

from ssmon import storage
from ssmon.condition.wear import analyse
from ssmon.report.plots import wear_page
from ssmon.report.wording import wear_rows
from ssmon.stages import segment
from ssmon.stages.job import Job, Stage

_PLOT = "wear.html"


def _build(job: Job, folder: Path) -> dict[str, Any]:
    result = analyse(segment.segmented_cycles(job), job.config.settings.wear)
    storage.write_json(folder / segment.METRICS, "metrics", result)
    (folder / _PLOT).write_text(wear_page(result), encoding="utf-8")
    kinds = ("with_preprocessing", "plain_rms", "cycles_left")
    metrics = {life["name"]: {kind: life[kind] for kind in kinds} for life in result["lives"]}
    return {"rows": list(wear_rows(result)), "metrics": {"wear": metrics}}


STAGE = Stage(
    name="wear",
    after=segment.STAGE,
    depends_on=lambda job: job.config.plain("wear"),
    build=_build,
    files=(segment.METRICS, _PLOT),
)
