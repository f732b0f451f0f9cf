"""Limits on input, far above real use, so that a broken file is refused quickly."""

import zipfile
from pathlib import Path
from typing import IO

from ssmon.errors import InputError

FILE_BYTES = 256 * 2**30
# For formats that are read whole: Excel, MATLAB, NPZ and WAV.
UNPACKED_BYTES = 4 * 2**30
# Packed data may grow this many times once it is past the free amount.
UNPACK_RATIO = 200
UNPACK_FREE_BYTES = 256 * 2**20
# JSON, XML traces and ARFF take about ten times their size in memory.
DOCUMENT_BYTES = 512 * 2**20
LINE_BYTES = 16 * 2**20
CHANNELS = 4096
COLUMNS = 2**17
CYCLE_VALUES = 2**28
# Also of JSON and MATLAB structs.
XML_DEPTH = 64
# Of MTConnect, in one run or one Streams document.
OBSERVATIONS = 20_000_000


def check(amount: float, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{what}: {amount:,.0f} is over the limit of {limit:,}. {remedy}")


def check_growth(unpacked: int, packed: int) -> None:
    limit = min(max(UNPACK_FREE_BYTES, UNPACK_RATIO * packed), FILE_BYTES)
    check(unpacked, limit, "bytes when unpacked", "If the file is sound, store it uncompressed.")


def check_unpacked(unpacked: int, packed: int) -> None:
    """For a file that is to be held in memory."""
    check_growth(unpacked, packed)
    check(unpacked, UNPACKED_BYTES, "bytes when unpacked", "Split it, or use Parquet or HDF5.")


def check_document(file: IO[bytes], packed: int) -> None:
    """`file` unpacks as it is read, and is left at its start."""
    while file.read(2**24):
        check_growth(file.tell(), packed)
        check(file.tell(), DOCUMENT_BYTES, "bytes in the document", "Split it, or export CSV.")
    file.seek(0)


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(part.file_size for part in archive.infolist()), path.stat().st_size)


def check_cycle(values: float) -> None:
    remedy = "Cut the recording with data.cycle or data.cut, and check its time column."
    check(values, CYCLE_VALUES, "samples times channels in one cycle", remedy)
