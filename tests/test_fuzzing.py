"""A damaged file ends in a result or an `InputError`.

For a long run: python tests/test_fuzzing.py SUFFIX SECONDS
"""

import faulthandler
import random
import re
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from decks import ABAQUS, DXF, NASTRAN, STEP, SVG, XDMF
from helpers import BEAM, beam

import fenics_msy as msy
from fenics_msy.flat.readers import contents_of
from fenics_msy.flat.readers.choosing import part_of
from fenics_msy.flat.readers.pieces import take_piece
from fenics_msy.flat.readers.sketch import Sketch
from fenics_msy.flat.readers.step_text import read_content

WITH_UNITS = BEAM.replace("= 0.1\n", '= "0.1 mm"\n', 1).replace("= 1.0\n", '= "1 N/mm2"\n')
SAMPLES = {"inp": ABAQUS, "bdf": NASTRAN, "xdmf": XDMF, "dxf": DXF, "svg": SVG, "toml": WITH_UNITS}
SAMPLES["step"] = STEP
ODD = ["", "0", "-1", "1e308", "1e-320", "nan", "inf", "9" * 30, "0.5", "1e9", "\0", "ü", "²", "\n"]
ODD += [*",*=.\"'+-$<>[]\\ \t", "**", "THRU", "generate", "input=", "INCLUDE "]


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        pieces = text.splitlines(True) if rng.random() < 0.3 else re.findall(r"[\w.]+|\W", text)
        if not pieces:
            break
        here, there = (rng.randrange(len(pieces)) for _ in range(2))
        numbers = [n for n, piece in enumerate(pieces) if re.fullmatch(r"[\d.]+", piece)]
        match rng.randrange(7):
            case 0:
                del pieces[here]
            case 1:
                pieces.insert(here, pieces[there])
            case 2:
                pieces[here], pieces[there] = pieces[there], pieces[here]
            case 3:
                pieces[here] = rng.choice(ODD)
            case 4 | 5 if numbers:
                pieces[rng.choice(numbers)] = rng.choice([*ODD[:10], pieces[rng.choice(numbers)]])
            case _:
                pieces = pieces[:here] if rng.random() < 0.2 else [*pieces, *pieces[there:]]
        text = "".join(pieces)
    return text


def read(path):
    if path.suffix == ".step":
        return read_content(path, beam())
    if path.suffix == ".toml":
        return msy.Problem.from_file(path)
    problem = beam({"domain": {"mesh": path}})
    found = contents_of(problem)
    return part_of(found, problem) if isinstance(found, Sketch) else take_piece(found, None)


def survives(path, seed):
    """Whether it was read."""
    path.write_text(damaged(SAMPLES[path.suffix[1:]], random.Random(seed)), encoding="utf-8")
    with suppress(msy.InputError):
        return bool(read(path))
    return False


@pytest.mark.parametrize("suffix", SAMPLES)
def test_damage_gives_a_result_or_a_message(tmp_path, suffix):
    (path := tmp_path / f"a.{suffix}").write_text(SAMPLES[suffix])
    assert read(path)
    assert 0 < sum(survives(path, seed) for seed in range(300)) < 300


if __name__ == "__main__":
    stop, failures = time.monotonic() + float(sys.argv[2]), 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in count():
            faulthandler.dump_traceback_later(30, exit=True)
            try:
                survives(Path(folder, f"a.{sys.argv[1]}"), seed)
            except Exception as error:
                failures += 1
                print(f"seed {seed}: {error!r:.200}", flush=True)
            if time.monotonic() > stop:
                break
    print(f"{seed + 1} files, {failures} failures")
    sys.exit(failures > 0)
