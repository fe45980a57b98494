"""Writing many files at once, each on one of the ranks."""

import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain, compress
from pathlib import Path

import numpy as np

from ..errors import MsyError
from ..files import atomic
from ..parallel import Comm, on_root, shared_out

# By file name, what writes it to a given path. Neighbours tend to go to one rank.
Writers = Mapping[str, Callable[[Path], object]]
# How long each kind of file takes, beside the others.
_EFFORTS = {".step": 8, ".3mf": 6, ".dxf": 4, ".png": 2, ".vtu": 2}


def write_together(comm: Comm, folder: Path, writers: Writers) -> None:
    """Only the first rank needs the folder. A file that fails does not keep the others back."""

    def content(name: str) -> bytes | MsyError | None:
        try:
            if comm.rank == 0:
                with atomic(folder / name) as scratch:
                    writers[name](scratch)
                return None
            with tempfile.TemporaryDirectory() as own:
                writers[name](Path(own) / name)
                return (Path(own) / name).read_bytes()
        except MsyError as error:
            return error

    def contents_of(share: np.ndarray) -> list[bytes | MsyError | None]:
        return list(map(content, compress(writers, share)))

    efforts = np.array([_EFFORTS.get(Path(name).suffix, 1) for name in writers])
    ranks = comm.size * (np.cumsum(efforts) - efforts / 2) // efforts.sum()
    jobs = [partial(contents_of, ranks == rank) for rank in range(comm.size)]
    contents = list(chain.from_iterable(shared_out(comm, jobs)))

    def keep() -> None:
        for name, found in zip(writers, contents, strict=True):
            if isinstance(found, bytes):
                with atomic(folder / name) as scratch:
                    scratch.write_bytes(found)

    on_root(comm, keep)
    for found in contents:
        if isinstance(found, MsyError):
            raise found
