"""One module per file format, each with `read(job) -> Iterator[Recording]`."""

import importlib
from collections.abc import Iterator
from pathlib import Path

from ssmon.errors import InputError, SsmonError, listed
from ssmon.readers import bounds
from ssmon.readers.recording import Job, Recording

_SUFFIXES = {
    "delimited": (".csv", ".tsv", ".txt", ".dat"),
    "parquet": (".parquet", ".pq"),
    "hdf5": (".h5", ".hdf5", ".hdf"),
}
FORMAT_OF = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes}
_SIGNATURES = {
    b"PAR1": "parquet",
    b"\x89HDF": "hdf5",
}


def split_suffix(name: str) -> tuple[str, str]:
    """("a", ".csv") from "a.CSV" or "a.csv.gz"."""
    path = Path(name[:-3] if name.lower().endswith(".gz") else name)
    return path.stem, path.suffix.lower()


def open_recordings(job: Job) -> Iterator[Recording]:
    size = job.path.stat().st_size
    bounds.check(size, bounds.FILE_BYTES, "bytes in the file", "Split it.")
    name = _format(job.path)
    yield from importlib.import_module(f"{__name__}.{name}").read(job)


def explained(error: Exception) -> SsmonError:
    """Libraries answer a damaged file with errors of every kind; users get one kind."""
    if isinstance(error, SsmonError):
        return error
    if isinstance(error, OSError) and error.errno in (2, 13):
        return InputError(f"it cannot be opened ({error.strerror}). Check the path and rights.")
    cause = " ".join(str(error).split())[:200] or type(error).__name__
    return InputError(f"it is damaged, or not in its suffix's format ({cause}). Export it again.")


def _format(path: Path) -> str:
    """By content where that is certain, since suffixes are often wrong."""
    with path.open("rb") as file:
        head = file.read(8)
    suffix = split_suffix(path.name)[1]
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    if suffix in FORMAT_OF:
        return FORMAT_OF[suffix]
    if b"\0" in head and not head.startswith((b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff")):
        raise InputError(f"its format is unknown. ssmon reads {listed(FORMAT_OF, most=40)}.")
    return "delimited"
