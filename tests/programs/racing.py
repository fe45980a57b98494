"""The first rank stays in its first job until the others have done all the rest."""

import sys
import time
from functools import partial
from pathlib import Path

import pytest

from fenics_msy.errors import MsyError
from fenics_msy.parallel import WORLD, raced

folder, count = Path(sys.argv[1]), 20


def job(number):
    (folder / str(number)).touch()
    while WORLD.rank == 0 and len(list(folder.iterdir())) < count:
        time.sleep(0.01)
    return number**2, WORLD.rank


squares, ranks = zip(*raced(WORLD, [partial(job, n) for n in range(count)]), strict=True)
assert list(squares) == [number**2 for number in range(count)]
assert ranks.count(0) <= 2, ranks
assert raced(WORLD, []) == []
with pytest.raises(MsyError, match="ZeroDivisionError"):
    raced(WORLD, [lambda: 1, lambda: 2, lambda: 1 / 0])
