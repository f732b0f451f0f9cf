"""Find the recordings under a path, and what their place says about them."""

import glob
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ssmon import storage
from ssmon.cycles.cycle import Label
from ssmon.errors import ConfigError, InputError, listed
from ssmon.readers.columns import names
from ssmon.readers.decode.formats import FORMAT_OF, split_suffix
from ssmon.readers.decode.mtconnect.devices import devices_beside
from ssmon.readers.decode.refused import refused_by_suffix
from ssmon.readers.settings import DataSettings

_STRAY = re.compile(
    r"[.~].*|__MACOSX|(devices|probe)\.xml"
    r"|(read_?me|licen[cs]e|changelog|notes?|copying)([-_ .].*)?|events\.\w+",
    re.IGNORECASE,
)
_SIDE_TABLE = re.compile(r"labels?|meta|metadata", re.IGNORECASE)
# Under data.edition=1, a folder's other files were passed over, and they still are.
_FIRST_SUFFIXES = {
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".log",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
}
_FIRST_SUFFIXES |= {".npy", ".npz", ".mat", ".wav", ".tdms", ".shdr", ".xml", ".parquet", ".pq"}
_FIRST_SUFFIXES |= {".h5", ".hdf5", ".hdf"}
_VAGUE = (".txt", ".dat", ".log", ".xml", ".json", ".ts")
_FIELD = re.compile(r"\{(\w*)\}")


@dataclass(frozen=True)
class Source:
    """One file. `name` is its path under data.path without the suffix."""

    path: Path
    name: str
    label: Label | None
    fields: dict[str, str]
    # Whether it is the only recording, so that ids from its cycle column need no prefix.
    sole: bool = False
    # Whether it may turn out to be no recording at all, and then be passed over.
    doubtful: bool = False


@dataclass(frozen=True)
class Found:
    sources: list[Source]
    table: Path | None
    template: Path | None = None
    events: Path | None = None
    # The suffixes of files that could be recordings, and were not taken as such.
    passed_over: tuple[str, ...] = ()


def find_files(settings: DataSettings) -> Found:
    root, paths = _candidates(Path(str(settings.path)).expanduser())
    paths, passed_over = _of_the_usual_format(paths, settings)
    table = beside(root, settings.table, "data.table") if settings.table else None
    template = None
    if isinstance(settings.cut.template, str):
        template = beside(root, settings.cut.template, "data.cut.template")
    events = None
    if settings.events and settings.events not in ("labels", "mtconnect"):
        events = beside(root, settings.events, "data.events")
    helpers = {table, template, events, *(step_log_of(path, settings) for path in paths)}
    resolved = {path.resolve() for path in helpers if path}
    if len(paths) > 1:
        paths = [path for path in paths if not resolved or path.resolve() not in resolved]
        tables = [p for p in paths if _SIDE_TABLE.fullmatch(split_suffix(p.name)[0])]
        paths = [path for path in paths if path not in tables]
        table = table or next((path for path in tables if path.parent == root), None)
    if not paths:
        raise InputError(f"{settings.path} holds no recordings. {_what_it_holds(root)}")
    stems = [
        (path.parent.relative_to(root) / split_suffix(path.name)[0]).as_posix() for path in paths
    ]
    clash = len(set(stems)) < len(stems)
    suffixes = [split_suffix(path.name)[1] for path in paths]
    sure = {suffix for suffix in suffixes if suffix not in _VAGUE}
    doubtful = {s for s in set(suffixes) - sure if 2 * suffixes.count(s) <= len(paths)}
    pattern = compile_pattern(settings.pattern) if settings.pattern else None
    sources = []
    for path, stem, suffix in zip(paths, stems, suffixes, strict=True):
        name = path.relative_to(root).as_posix() if clash and stems.count(stem) > 1 else stem
        folders = [root.name, *path.parent.relative_to(root).parts]
        label = next((said for name in folders[::-1] if (said := names.label_word(name))), None)
        sole = len(paths) == 1 or (
            suffix in sure and len(paths) - sum(map(suffixes.count, doubtful)) == 1
        )
        sources.append(Source(path, name, label, _fields(path, pattern), sole, suffix in doubtful))
    return Found(_wanted(sources, settings), table, template, events, passed_over)


def is_first_edition(path: Path) -> bool:
    return split_suffix(path.name)[1] in _FIRST_SUFFIXES


def _of_the_usual_format(
    paths: list[Path], settings: DataSettings
) -> tuple[list[Path], tuple[str, ...]]:
    """A JSON or MDF file beside each CSV describes it or is its original, so it is left out."""
    own = [path for path in paths if not _SIDE_TABLE.fullmatch(split_suffix(path.name)[0])]
    later = [path for path in own if not is_first_edition(path)]
    if len(paths) == 1:
        return paths, ()
    if settings.edition > 1 and 2 * len(later) > len(own):
        return [path for path in paths if not re.fullmatch(r"meta(data)?\.json", path.name)], ()
    kept = list(filter(is_first_edition, paths))
    suffixes = {split_suffix(path.name)[1] for path in later}
    # One such file is no more than a description of the folder.
    told = settings.edition > 1 and (
        len(later) > 1 or any("label" in p.name for p in set(paths) - set(kept))
    )
    return kept, tuple(sorted(suffixes or {".json"})) if told else ()


def _what_it_holds(root: Path) -> str:
    for path in itertools.islice(root.rglob("*"), 2000):
        if refused := refused_by_suffix(split_suffix(path.name)[1]):
            return f"{path.name} is {refused}"
    return f"ssmon reads {listed(FORMAT_OF, most=60)}."


def _wanted(sources: list[Source], settings: DataSettings) -> list[Source]:
    """Where paths tell the groups, files of other groups need not be read."""
    groups = settings.join or settings.only
    values = {source.fields.get(settings.group or "") for source in sources}
    if not groups or not values.issuperset(groups):
        return sources
    return [s for s in sources if s.fields.get(settings.group or "", groups[0]) in groups]


def recordings_under(folder: Path, step_log: str | None) -> Iterator[os.DirEntry[str]]:
    """The files that may be recordings, one by one and in no order. A monitor asks this of tens
    of thousands of files every second, so it makes no `Path` of one."""
    logs = (step_log or "").replace("{name}", "*")
    folders, seen = [folder], set()
    while folders:
        if (real := (here := folders.pop()).resolve()) in seen:
            continue
        seen.add(real)
        try:
            with os.scandir(here) as entries:
                for entry in entries:
                    if entry.is_dir():
                        own = Path(entry.path)
                        folders += [] if _STRAY.fullmatch(entry.name) or _is_ours(own) else [own]
                    elif _may_be_recording(entry.name) and not (logs and Path(entry).match(logs)):
                        yield entry
        except FileNotFoundError:  # moved away meanwhile
            continue
        except OSError as error:
            raise InputError(f"{here} cannot be listed: {error.strerror}.") from None


def _may_be_recording(name: str) -> bool:
    stem, dot, suffix = name.lower().removesuffix(".gz").rpartition(".")
    return dot + suffix in FORMAT_OF and not (_STRAY.fullmatch(name) or _SIDE_TABLE.fullmatch(stem))


def _is_ours(folder: Path) -> bool:
    """A work folder, a monitor's state, a model or a rule set."""
    is_model = (folder / storage.MANIFEST).exists() and any(folder.glob("*.safetensors"))
    return is_model or (folder / storage.OWN_FOLDER_MARK).exists()


def beside(folder: Path, name: str, key: str) -> Path:
    """The file `name`, looked for in the data's `folder` and then in the current one."""
    for path in (folder / name, Path(name).expanduser().absolute()):
        if path.is_file():
            return path
    raise InputError(f"{key}={name}: there is no such file here or in {folder}. Check the path.")


def helper_files(path: Path, found: Found, settings: DataSettings) -> list[Path]:
    """The other files that the cycles of `path` depend on."""
    is_log = split_suffix(path.name)[1] in (".txt", ".log", ".shdr", ".dat", ".xml")
    devices = devices_beside(path, settings) if is_log else None
    return [one for one in (step_log_of(path, settings), found.template, devices) if one]


def step_log_of(path: Path, settings: DataSettings) -> Path | None:
    if not settings.step_log:
        return None
    name = settings.step_log.replace("{name}", split_suffix(path.name)[0])
    own = path.parent / name
    return own if own.exists() or "{name}" in settings.step_log else Path(name).absolute()


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`{field}` and `*` each match within one part of a path, and the pattern matches its end."""
    parts = _FIELD.split(pattern)
    text = "".join(
        (f"(?P<{part}>[^/]+?)" if part else "[^/]+?")
        if at % 2
        else re.escape(part).replace(r"\*", "[^/]*")
        for at, part in enumerate(parts)
    )
    try:
        return re.compile(f"(?:^|/){text}$")
    except re.error as error:
        raise ConfigError(f"data.pattern={pattern} is not valid: {error.msg}.") from None


def _candidates(path: Path) -> tuple[Path, list[Path]]:
    """The folder that ids are relative to, and the files in natural order."""
    path = Path(os.path.normpath(path.absolute()))
    if path.is_file():
        return path.parent, [path]
    root, tops = path, [path]
    if not path.is_dir():
        while glob.has_magic(str(root)) and not root.is_dir():
            root = root.parent
        tops = list(root.glob(str(path.relative_to(root)))) if root != path else []
        if not tops:
            raise InputError(f"{path} does not exist or matches nothing. Check the path.")
    files = {file for top in tops for file in _walk(top, named=top == root)}
    return root, sorted(files, key=_natural)


def _walk(path: Path, named: bool, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if not named and _STRAY.fullmatch(path.name):
        return
    if not path.is_dir():
        if split_suffix(path.name)[1] in FORMAT_OF:
            yield path
    elif (named or not _is_ours(path)) and path.resolve() not in above:
        try:
            children = list(path.iterdir())
        except OSError as error:
            raise InputError(f"{path} cannot be listed: {error.strerror}.") from None
        for child in children:
            yield from _walk(child, False, (*above, path.resolve()))


def _natural(path: Path) -> list[str | int]:
    """Puts cut2 before cut10."""
    parts = re.split(r"([0-9]+)", path.as_posix())
    return [*(int(part) if at % 2 else part for at, part in enumerate(parts)), 0, str(path)]


def _fields(path: Path, pattern: re.Pattern[str] | None) -> dict[str, str]:
    folder = next((name for name in reversed(path.parent.parts) if not names.label_word(name)), "")
    if pattern is None:
        return {"folder": folder}
    bare = path.with_name(split_suffix(path.name)[0])
    match = pattern.search(bare.as_posix()) or pattern.search(path.as_posix())
    return {"folder": folder, **(match.groupdict() if match else {})}
