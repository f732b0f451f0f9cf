"""MTConnect Streams documents, as an agent serves them."""

from collections.abc import Iterator

from ssmon.readers.mtconnect.runs import program_runs
from ssmon.readers.mtconnect.streams import read_streams
from ssmon.readers.recording import Job, Recording
from ssmon.readers.text.decoding import unpacked


def read(job: Job) -> Iterator[Recording]:
    with unpacked(job.path) as file:
        document = read_streams(file)
    yield from program_runs(document.observations, job)
