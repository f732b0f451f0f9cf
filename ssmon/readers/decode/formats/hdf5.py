"""HDF5. Nothing outside the file is read: no external link, external storage or virtual data."""

from collections.abc import Iterator
from typing import Any

import h5py

from ssmon.readers import bounds
from ssmon.readers.decode.arrays import Stored, recordings_in
from ssmon.readers.recording import Job, Recording


def read(job: Job) -> Iterator[Recording]:
    with h5py.File(job.path, "r", locking=False) as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        stored = {}
        for name, link in links.items():
            if isinstance(link, h5py.ExternalLink):
                job.note("external", name)
            elif isinstance(link, h5py.HardLink) and isinstance(item := file[name], h5py.Dataset):
                if item.external or item.is_virtual:
                    job.note("external", name)
                elif item.shape is not None and not name.startswith("#"):  # "#refs#" is MATLAB's
                    bounds.check_growth(item.nbytes, job.path.stat().st_size)
                    stored[name] = Stored(item, {**item.parent.attrs, **item.attrs})
        yield from recordings_in(stored, dict(file.attrs), job)
