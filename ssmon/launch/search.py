"""What a job returns to a sweeper that searches, such as Optuna's. It is never a test metric."""

from pathlib import Path
from typing import Any

import yaml

from ssmon.errors import ConfigError, suggestion
from ssmon.jobs.job import Outcome
from ssmon.settings import flattened

_REMEDY = "The search needs good and bad validation cycles: set split.validation=0.1 or more."


def searches(sweeper: Any) -> bool:
    """`sweeper` is the composed `hydra.sweeper`."""
    return not str(sweeper.get("_target_")).startswith("hydra._internal.")


def check_search(stage: str, split: Any) -> None:
    if stage not in ("evaluate", "report"):
        raise ConfigError(f"ssmon {stage} measures nothing to search by. Use ssmon evaluate.")
    if not getattr(split, "validation", 0):
        raise ConfigError(_REMEDY)


def objective(outcome: Outcome, name: str, needed: bool) -> float | None:
    """The validation cycles' metric `name`."""
    evaluated = outcome.artifacts.get("evaluate")
    metrics = flattened(evaluated.summary["metrics"].get("validation", {}) if evaluated else {})
    if needed and metrics and name not in metrics:
        raise ConfigError(f"objective={name} is no metric. {suggestion(name, metrics)}")
    if needed and metrics.get(name) is None:
        raise ConfigError(f"The validation cycles give no {name}. {_REMEDY}")
    return metrics.get(name)


def best_found(folder: Path, name: str) -> str | None:
    """In words, from the file that the sweeper leaves in the sweep's `folder`."""
    file = folder / "optimization_results.yaml"
    found = yaml.safe_load(file.read_text(encoding="utf-8")) if file.is_file() else {}
    if "best_params" not in found:
        return None
    words = " ".join(f"{key.lstrip('+')}={value}" for key, value in found["best_params"].items())
    return f"The best validation {name}, {found['best_value']:.4g}, came with {words}"
