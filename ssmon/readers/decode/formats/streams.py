"""MTConnect Streams documents, as an agent serves them."""

from collections.abc import Iterator

from ssmon.readers.decode.mtconnect.observations import Observation
from ssmon.readers.decode.mtconnect.runs import program_runs
from ssmon.readers.decode.mtconnect.streams import read_streams
from ssmon.readers.decode.text.decoding import unpacked
from ssmon.readers.recording import Job, Recording


def read(job: Job) -> Iterator[Recording]:
    return program_runs(observations(job), job)


def observations(job: Job) -> Iterator[Observation]:
    with unpacked(job.path) as file:
        yield from read_streams(file).observations
