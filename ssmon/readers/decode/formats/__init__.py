"""One module per file format, each with `read(job) -> Iterator[Recording]`."""

import importlib
from collections.abc import Iterator
from pathlib import Path

from ssmon.errors import InputError, SsmonError, listed
from ssmon.readers import bounds
from ssmon.readers.decode.mtconnect.shdr import looks_like_shdr
from ssmon.readers.decode.text.decoding import text_blocks
from ssmon.readers.recording import Job, Recording

_SUFFIXES = {
    "delimited": (".csv", ".tsv", ".txt", ".dat", ".log"),
    "excel": (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    "npy": (".npy", ".npz"),
    "matlab": (".mat",),
    "wav": (".wav",),
    "tdms": (".tdms",),
    "shdr": (".shdr",),
    "streams": (".xml",),
    "parquet": (".parquet", ".pq"),
    "hdf5": (".h5", ".hdf5", ".hdf"),
}
FORMAT_OF = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes}
_SIGNATURES = {
    b"PAR1": "parquet",
    b"\x89HDF": "hdf5",
    b"MATLAB 7.3": "hdf5",
    b"MATLAB 5.0": "matlab",
    b"\x93NUMPY": "npy",
    b"\xd0\xcf\x11\xe0": "excel",
    b"TDSm": "tdms",
}


def split_suffix(name: str) -> tuple[str, str]:
    """("a", ".csv") from "a.CSV" or "a.csv.gz"."""
    path = Path(name[:-3] if name.lower().endswith(".gz") else name)
    return path.stem, path.suffix.lower()


def open_recordings(job: Job) -> Iterator[Recording]:
    size = job.path.stat().st_size
    bounds.check(size, bounds.FILE_BYTES, "bytes in the file", "Split it.")
    name = format_of(job)
    yield from importlib.import_module(f"{__name__}.{name}").read(job)


def explained(error: Exception) -> SsmonError:
    """Libraries answer a damaged file with errors of every kind; users get one kind."""
    if isinstance(error, SsmonError):
        return error
    if isinstance(error, OSError) and error.errno in (2, 13):
        return InputError(f"it cannot be opened ({error.strerror}). Check the path and rights.")
    cause = " ".join(str(error).split())[:200] or type(error).__name__
    return InputError(f"it is damaged, or not in its suffix's format ({cause}). Export it again.")


def format_of(job: Job) -> str:
    """By content where that is certain, since suffixes are often wrong."""
    with job.path.open("rb") as file:
        head = file.read(16)
    suffix = split_suffix(job.path.name)[1]
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    name = FORMAT_OF.get(suffix, "delimited")
    if head.startswith(b"PK\x03\x04"):
        return "npy" if name == "npy" else "excel"
    if suffix == ".xls":  # many loggers give that suffix to plain text
        return "delimited"
    if name != "delimited" or suffix in (".csv", ".tsv"):
        return name
    text = next(text_blocks(Job(job.path, job.settings)), b"")[: 2**16].decode(errors="replace")
    if suffix not in FORMAT_OF and "\0" in text:
        raise InputError(f"its format is unknown. ssmon reads {listed(FORMAT_OF, most=40)}.")
    return "shdr" if looks_like_shdr(text) else "delimited"
