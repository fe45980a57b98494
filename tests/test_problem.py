"""The problem file, as people write and save it."""

import random
import re

import pytest
from helpers import BEAM, beam, cli, python

import fenics_msy as msy


def read(tmp_path, content, overrides=()):
    path = tmp_path / "a folder" / "my beam.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return msy.Problem.from_file(path, overrides).changed({"title": ""})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    text = ("# Träger\n" + BEAM).replace("\n", ending)
    assert read(tmp_path, text.encode(encoding)).settings() == beam().settings()


def test_a_legacy_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(msy.InputError, match=r"line 2 .*UTF-8"):
        read(tmp_path, ("\n# Träger" + BEAM).encode("cp1252"))


@pytest.mark.parametrize("seed", range(20))
def test_letter_case_order_and_spacing_do_not_matter(tmp_path, seed):
    rng = random.Random(seed)
    sections = []
    for section in BEAM.strip().split("\n\n"):
        header, *lines = (rng.choice([str.upper, str.title, str])(x) for x in section.split("\n"))
        rng.shuffle(lines)
        lines = [
            line.replace(" = ", rng.choice(["=", "\t=  ", "\xa0= "])) + " # x" for line in lines
        ]
        sections.append("\n".join([header, *lines]))
    rng.shuffle(sections)
    assert read(tmp_path, "\n".join(sections)).settings() == beam().settings()


@pytest.mark.parametrize("seed", range(10))
def test_any_wrong_value_is_a_clear_error_or_a_valid_problem(tmp_path, seed):
    rng = random.Random(seed)
    junk = ["nan", "-1", "0", "true", '"x"', '"3 mm"', '"3 ^^"', "[]", "[1]", "{a=1}", "[[1,2],3]"]
    junk += ["2020-01-01", "1e400", '["a", "b"]', "[{}]", '""']
    keys = [f"{s}.{k}" for s, keys in beam().settings().items() if type(keys) is dict for k in keys]
    keys += ["load", "load.force", "support.box", "material", "material.name", "units", "version"]
    keys += ["domain.mesh", "limits.yield", "units.length", "goal", "lattice"]
    refused = 0
    for _ in range(60):
        try:
            read(tmp_path, BEAM, [f"{rng.choice(keys)}={rng.choice(junk)}"])
        except msy.InputError as error:
            assert re.search(r"my beam\.toml: [\w.]+: \S", str(error))
            refused += 1
    assert refused > 40


def test_overrides(tmp_path):
    overrides = ["load.force=[1, 2]", "Support.1.fix=XY", "limits.yield=buckling", "solid=none"]
    problem = read(tmp_path, BEAM, overrides)
    assert problem.load[0].force == (1, 2) and problem.limits.tied == {"yield": 1}
    assert problem.solid == ()


def test_quantities_are_converted_to_the_users_units():
    changes = {"domain.thickness": "0.2 inch", "material.youngs_modulus": "210 GPa"}
    changes |= {"load.force": ["2 kN", -5], "limits.compliance": "1 J", "lattice.spacing": "1cm"}
    problem = beam({"units": {"length": "mm", "force": "N"}, **changes})
    assert problem.domain.thickness == pytest.approx(5.08)
    assert problem.material.youngs_modulus == 210e3
    assert problem.load[0].force == (2000, -5)
    assert (problem.limits.compliance, problem.lattice.spacing) == (1000, 10)


def test_one_length_unit_needs_no_units_section():
    problem = beam({"domain.thickness": "3 mm", "material.youngs_modulus": "2 GPa"})
    assert (problem.units.length, problem.material.youngs_modulus) == ("mm", 2000)


@pytest.mark.parametrize(
    ("name", "gigapascals", "ratio"),
    [
        ("steel", 215, 0.002),
        ("Epoxy", 3.08, 0.023),
        ("PC", 62, 0.044),
        ("pc-nano", 350, 0.113),
        ("tpu", 0.012, 0.333),
    ],
)
def test_the_papers_materials(name, gigapascals, ratio):
    plain = beam({"material": {"name": name}}).material
    real = beam({"material": {"name": name}, "units": {"length": "mm"}}).material
    assert (plain.youngs_modulus, plain.yield_strength) == (1, ratio)
    assert real.youngs_modulus == pytest.approx(1e3 * gigapascals)
    assert real.yield_strength == pytest.approx(1e3 * gigapascals * ratio)


@pytest.mark.parametrize("template", ["l-beam", "cantilever"])
def test_new_writes_a_working_file_and_never_replaces_one(tmp_path, template):
    assert cli("new", "part", "--template", template, cwd=tmp_path, ranks=2).returncode == 0
    assert msy.analyze(msy.Problem.from_file(tmp_path / "part.toml"))["buckling"] > 1
    (tmp_path / "part.toml").write_text("mine")
    assert cli("new", "part", cwd=tmp_path, ranks=2).returncode == 2
    assert (tmp_path / "part.toml").read_text() == "mine"


def test_help_loads_no_solver():
    done = python("-X", "importtime", "-m", "fenics_msy", "--help")
    assert "check-gradients" in done.stdout
    assert "petsc4py" not in done.stderr and "dolfinx" not in done.stderr


@pytest.mark.parametrize(
    "sabotage",
    [
        "sys.modules['dolfinx'] = None",
        "from petsc4py import PETSc; PETSc.ScalarType = complex",
    ],
)
def test_a_missing_or_complex_dolfinx_says_what_to_install(beam_file, sabotage):
    program = f"import sys, mpi4py.MPI; {sabotage}; from fenics_msy.cli import main; exit(main())"
    done = python("-c", program, "analyze", beam_file)
    assert done.returncode == 1 and ".[binary]" in done.stderr and "Traceback" not in done.stderr
