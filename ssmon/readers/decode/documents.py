"""Find the recordings in a tree of objects and lists, such as JSON or XML."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from ssmon.cycles.cycle import MetaValue
from ssmon.errors import InputError, suggestion
from ssmon.readers import bounds
from ssmon.readers.columns import names
from ssmon.readers.decode.parts import Part, is_figure, name_of, parts_in
from ssmon.readers.decode.text import facts
from ssmon.readers.recording import Job, NotARecording, Recording, unnamed

# The entries of such a list follow each other in one cycle.
_STAGES = re.compile(r".*(steps?|stages?|phases?|stufen?|schritte?|payload|chunks?|segments?)")
_FEWEST_ROWS = 3


def recordings_in(tree: Any, job: Job) -> Iterator[Recording]:
    """Of the places that hold series of numbers, the one with the most, or `data.dataset`."""
    places: dict[str, list[Part]] = defaultdict(list)
    for part in parts_in(tree, job.is_list):
        places["/".join(part.path)].append(part)
    if wanted := job.settings.dataset:
        chosen = {place: own for place, own in places.items() if wanted.strip("/") in place}
        if not chosen:
            raise InputError(f"it has no series under '{wanted}'. {suggestion(wanted, places)}")
        places = chosen
    parts = max(places.values(), key=lambda own: sum(part.size for part in own), default=[])
    if not parts or (sum(part.rows for part in parts) < _FEWEST_ROWS and not job.is_list):
        raise NotARecording("it holds no series of numbers. Export the curves too.")
    for place, own in places.items():
        if own is not parts and 10 * sum(part.rows for part in own) >= sum(p.rows for p in parts):
            job.note("other series", place)
    cycles = _by_cycle(parts)
    for number, own in enumerate(cycles, 1):
        yield _recording(own, number if len(cycles) > 1 else 0, tree, job)


def _by_cycle(parts: list[Part]) -> list[list[Part]]:
    """Parts are one cycle where they differ only in their place in a list of stages."""
    cycles: dict[tuple[int, ...], list[Part]] = defaultdict(list)
    for part in parts:
        own = (at for key, at in part.positions if not _STAGES.fullmatch(names.word(key)))
        cycles[tuple(own)].append(part)
    return list(cycles.values())


def _recording(parts: list[Part], number: int, tree: Any, job: Job) -> Recording:
    shared = [node for node in parts[0].owners if all(_owns(part, node) for part in parts)]
    about = {key: value for node in shared for key, value in _scalars(node)}
    given = _column_names(parts[0], tree)
    columns = _joined(parts, given)
    rows = len(next(iter(columns.values())))
    steps = [next(filter(None, map(name_of, part.owners[:0:-1])), "") for part in parts]
    if len(parts) > 1 and all(steps) and not any(map(_is_step, columns)):
        columns["step"] = [
            s for s, part in zip(steps, parts, strict=True) for _ in range(part.rows)
        ]
    # A result may be a label, and that is decided as for any column.
    for key, value in about.items():
        named = key in (job.settings.label, job.settings.group, *job.settings.meta)
        if (named or names.may_label(key)) and key not in columns:
            columns[key] = [_text(value)] * rows
    stated = [facts.fact(key, _text(value)) for key, value in about.items()]
    pace = facts.stated_pace(stated)
    ids = [key for key in about if names.CYCLE.fullmatch(names.word(key)) or names.is_id(key)]
    meta: dict[str, MetaValue] = {key: _text(about[key]) for key in ids}
    own = next(iter(meta.values()), "") if number and job.settings.cycle != "none" else ""
    return Recording(
        chunks=[pa.table({name: _column(values) for name, values in columns.items()})],
        name=f"{number}_{own}" if own and own != str(number) else str(number or ""),
        rate_hz=pace[0] if pace else None,
        named=not parts[0].is_matrix or bool(given),
        units=_units(columns, about) | parts[0].units,
        start_time=facts.stated_start(stated, job.settings.day_first),
        meta=meta,
    )


def _owns(part: Part, node: dict[str, Any]) -> bool:
    return any(node is owner for owner in part.owners)


def _is_step(column: str) -> bool:
    return bool(names.STEP.fullmatch(names.word(column)))


def _scalars(node: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Those of a header inside it first, so that its own win."""
    for value in node.values() if depth < 2 else ():
        if isinstance(value, dict):
            yield from _scalars(value, depth + 1)
    yield from ((k, v) for k, v in node.items() if v is not None and not isinstance(v, dict | list))


def _text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _joined(parts: Sequence[Part], given: list[str] | None) -> dict[str, list[Any]]:
    """Only the columns that all parts have."""
    counts = Counter(name for part in parts for name in part.columns)
    common = [name for name, count in counts.items() if count == len(parts)]
    if not common:
        raise InputError("its parts have no series in common. Choose one with data.dataset.")
    bounds.check(len(common), bounds.COLUMNS, "columns", "Is it a recording?")
    shown = (given or unnamed(len(common))) if parts[0].is_matrix else common
    return {
        new: [value for part in parts for value in part.columns[name]]
        for new, name in zip(shown, common, strict=False)
    }


def _column_names(part: Part, tree: Any) -> list[str] | None:
    """For rows that are plain lists: as many names, in a list nearby or anywhere in a header."""

    def lists(node: Any, key: str, depth: int) -> Iterator[tuple[str, list[str]]]:
        if isinstance(node, dict) and depth < 4:
            for inner, value in node.items():
                yield from lists(value, inner, depth + 1)
        elif isinstance(node, list) and len(node) == len(part.columns):
            found = [one if isinstance(one, str) else name_of(one) for one in node]
            if all(found) and len(set(found)) == len(found):
                yield key, found

    if not part.is_matrix:
        return None
    found = [pair for node in (*part.owners[::-1], tree) for pair in lists(node, "", 0)]
    own = part.path[-1] if part.path else ""
    return max(found, key=lambda pair: own in pair[0], default=("", None))[1]


def _units(columns: dict[str, list[Any]], about: dict[str, Any]) -> dict[str, str]:
    """The key "torque unit" gives that of the column "torque values"."""
    units = {names.word(k).replace("unit", ""): v for k, v in about.items() if "unit" in k.lower()}
    words = {name: names.word(name).removesuffix("values") for name in columns}
    return {name: str(units[word]) for name, word in words.items() if word in units}


def _column(values: list[Any]) -> pa.Array:
    present = [value for value in values if value is not None and value != ""]
    if all(map(is_figure, present)):
        return pa.array([_number(value) for value in values], pa.float64())
    if 10 * sum(map(is_figure, present)) > 9 * len(present):
        wrong = next(value for value in present if not is_figure(value))
        raise InputError(f"'{str(wrong)[:40]}' stands among numbers, and is none. Correct it.")
    return pa.array(["" if v is None else _printable(_text(v)) for v in values], pa.string())


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _number(value: Any) -> float:
    try:
        return math.nan if value is None or value == "" else float(value)
    except OverflowError:
        return math.inf
