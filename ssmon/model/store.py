"""The model folder: `manifest.json`, a safetensors file per member, and `scores.parquet`."""

import contextlib
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import safetensors.numpy

from ssmon import storage
from ssmon.detectors.base import DETECTORS, part_of, under
from ssmon.errors import ConfigError, StorageError, listed
from ssmon.limits.base import LIMITS, Threshold
from ssmon.model.parts import KnownScore, Member, Parts
from ssmon.model.tolerances import tolerances_of
from ssmon.segmentation.base import SEGMENTERS
from ssmon.settings import plain
from ssmon.storage import MANIFEST, RULE_SHAPES

_SCORES = "scores.parquet"
_LIBRARIES = (
    "ssmon",
    "numpy",
    "scipy",
    "scikit-learn",
    "torch",
    "pyarrow",
    "safetensors",
    "pyod",
    "river",
)


def save_model(model: Parts, folder: Path) -> None:
    check_replaceable(folder)
    members = list(model.members.values())
    with storage.replacing(folder.absolute()) as draft:
        draft.mkdir()
        for number, member in enumerate(members):
            arrays = under("detector", member.detector.state) | under("range", member.good_range)
            (draft / _arrays(number)).write_bytes(safetensors.numpy.save(arrays))
        rows = [{"member": n, **row._asdict()} for n, m in enumerate(members) for row in m.known]
        storage.write_table(draft / _SCORES, "model-scores", pa.Table.from_pylist(rows))
        manifest = {
            "members": [_described(group, member) for group, member in model.members.items()],
            "group_by": model.group_by,
            "limit": model.limit.spec() if model.limit else None,
            "segmenter": model.segmenter.spec(),
            "reading": dict(model.reading),
            "suspects": model.suspects,
            "apart": model.apart,
            "tolerances": list(map(plain, model.tolerances)),
            "config": dict(model.config),
            "libraries": _versions(),
            "sha256": {file.name: storage.file_digest(file) for file in sorted(draft.iterdir())},
        }
        storage.write_json(draft / MANIFEST, "model", manifest)


def check_replaceable(folder: Path) -> None:
    """Saving replaces the whole folder, so it may hold nothing but a model or a rule set."""
    if folder.is_file():
        raise StorageError(f"{folder} is a file, and a model is a folder. Choose another path.")
    names = {file.name for file in folder.iterdir()} if folder.is_dir() else set()
    own = {MANIFEST, _SCORES, ".DS_Store", *map(_arrays, range(len(names)))}
    foreign = names - own - {RULE_SHAPES} if names & {_arrays(0), RULE_SHAPES} else names
    if foreign:
        raise StorageError(
            f"{folder} holds {listed(sorted(foreign))}, which saving a model there would delete. "
            "Move that away, or choose another folder."
        )


def read_parts(folder: Path, device: str) -> Parts:
    if not (folder / MANIFEST).exists():
        inner = folder / "model"
        remedy = f"Did you mean {inner}?" if inner.is_dir() else "Make one with ssmon run out=DIR."
        raise StorageError(f"{folder} is not a model: it has no {MANIFEST}. {remedy}")
    manifest = storage.read_json(folder / MANIFEST, "model")
    try:
        return _built(folder, manifest, device)
    except ConfigError as error:
        raise StorageError(
            f"{folder / MANIFEST} cannot be loaded. {error} Install the plug-in or the ssmon "
            "version that made the model."
        ) from None
    except (KeyError, TypeError, AttributeError, IndexError, ValueError) as error:
        raise storage.damaged(folder / MANIFEST, f"a wrong or missing entry: {error}") from None


def _built(folder: Path, manifest: dict[str, Any], device: str) -> Parts:
    count = len(manifest["members"])
    for name in (_SCORES, *map(_arrays, range(count))):
        if not (folder / name).is_file():
            raise storage.damaged(folder / name, "no such file")
        if storage.file_digest(folder / name) != manifest["sha256"][name]:
            raise storage.damaged(folder / name, "its checksum differs from the manifest's")
    known: list[list[KnownScore]] = [[] for _ in range(count)]
    for row in storage.read_table(folder / _SCORES, "model-scores")[0].to_pylist():
        known[row.pop("member")].append(KnownScore(**row))
    members = {}
    for number, about in enumerate(manifest["members"]):
        arrays = safetensors.numpy.load_file(folder / _arrays(number))
        state = part_of(arrays, "detector")
        detector = DETECTORS.create(about["detector"])
        members[about["group"]] = Member(
            detector.restored(about["channels"], about["rate_hz"], state, device),
            tuple(known[number]),
            about["separation"],
            part_of(arrays, "range"),
            Threshold(**about["threshold"]) if about["threshold"] else None,
            saved_sensitivity=about.get("sensitivity"),  # version 1 has neither
            drift=about.get("drift"),
        )
    return Parts(
        members,
        SEGMENTERS.create(manifest["segmenter"]),
        manifest["group_by"],
        LIMITS.create(manifest["limit"]) if manifest["limit"] else None,
        ({"edition": 1} if manifest["format_version"] == 1 else {}) | manifest["reading"],
        manifest["config"],
        tuple(manifest["suspects"]),
        tuple(manifest.get("apart", ())),  # version 1 has neither
        tolerances_of(manifest.get("tolerances", ())),
    )


def _described(group: str | None, member: Member) -> dict[str, Any]:
    return {
        "group": group,
        "channels": member.detector.channels,
        "rate_hz": member.detector.rate_hz,
        "detector": member.detector.spec(),
        "separation": member.separation,
        "threshold": vars(member.threshold) if member.threshold else None,
        "sensitivity": member.sensitivity,
        "drift": member.drift,
    }


def _arrays(member: int) -> str:
    return f"detector-{member}.safetensors"


def _versions() -> dict[str, str]:
    versions = {}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
