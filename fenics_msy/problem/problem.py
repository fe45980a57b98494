"""The whole problem, built from keyword arguments or from a TOML file."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from unicodedata import category, normalize

import tomlkit
from pydantic import BaseModel, Field, JsonValue, PrivateAttr, ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, suggest
from ..files import read_text, write_text
from . import dimensions, making, materials, registered, schema, toml_text
from .magnitudes import check_magnitudes
from .units import resolve_units

TEMPLATES = Path(__file__).parent / "templates"
FORMAT_VERSION = 1
_PAIRS = {
    "force": "its two components, as in force = [0, -100], or three for a solid part",
    "build": "the way up, as in build = [0, 0, 1]",
    "along": "the two components of a direction, as in along = [1, 0]",
    "box": "two corners, as in box = [[0, 0], [10, 5]]",
    "line": "two ends, as in line = [[0, 0], [10, 5]]",
    "circle": "x, y and a radius, as in circle = [0, 0, 9]",
    "cylinder": "the ends of its axis and a radius, as in cylinder = [[0, 0, 0], [0, 0, 8], 5]",
    "shift": "two numbers, as in [40, 20]",
    **dict.fromkeys(("size", "part", "point", "at"), "two numbers or three, as in [40, 20]"),
}


class Problem(schema.Section):
    """A domain with its material, supports and loads, and what to optimize it for.

    Args:
        sections: The sections of the problem file, as dicts and lists of dicts.

    Example:
        >>> tie = msy.Problem(
        ...     domain={"shape": "rectangle", "size": [100, 20], "cell_size": 2},
        ...     material={"youngs_modulus": 2400, "yield_strength": 45},
        ...     support={"box": [[0, 0], [0, 20]]},
        ...     load={"box": [[100, 0], [100, 20]], "force": [50, 0]},
        ... )
        >>> thicker = tie.changed({"domain.thickness": 8})
    """

    version: Literal[1] = 1
    title: str = ""
    units: schema.Units | None = None
    domain: schema.Domain
    material: schema.Material
    support: Annotated[tuple[schema.Support, ...], schema.OneOrMany, Field(min_length=1)]
    load: Annotated[tuple[schema.Load, ...], schema.OneOrMany, Field(min_length=1)]
    brace: Annotated[tuple[schema.Selection, ...], schema.OneOrMany] = ()
    solid: Annotated[tuple[schema.Region, ...], schema.OneOrMany] = ()
    void: Annotated[tuple[schema.Region, ...], schema.OneOrMany] = ()
    design: schema.DesignSpace | None = None
    goal: schema.Goal | None = None
    limits: schema.Limits = schema.Limits()
    lattice: schema.Lattice = schema.Lattice()
    process: schema.Process | None = None
    analysis: schema.Analysis = schema.Analysis()
    optimizer: schema.Optimizer = schema.Optimizer()
    verification: schema.Verification = schema.Verification()
    _given: dict[str, Any] = PrivateAttr()
    _doubts: list[str] = PrivateAttr(default_factory=list)

    def __init__(self, **sections: Any) -> None:
        given = _normalized(sections)
        data = _normalized(given)
        if isinstance(data.get("version"), int) and data["version"] > FORMAT_VERSION:
            raise InputError.at("version", "written for a newer fenics-msy; upgrade to open it")
        stated = data.get("units")
        try:
            units = None if stated is None else schema.Units.model_validate(stated)
        except ValidationError as error:
            raise _explain(error, ("units",)) from None
        added = list(registered.added_keys(data))
        data["units"] = resolve_units(data, units, {key.key: key.dimension for key in added})
        for key in added:
            registered.validate(key)
        if isinstance(data.get("material"), dict):
            materials.fill_in(data["material"], data["units"])
        _fill_in_spacing(data)
        _unify_cases(data.get("load"))
        try:
            super().__init__(**data)
            if self.process:
                _fill_in_spacing(making.fill_in(data, self))
                super().__init__(**data)
            if self.dimension == 3:
                super().__init__(**dimensions.fill_in_space(data, self))
        except ValidationError as error:
            raise _explain(error, ()) from None
        dimensions.check_dimensions(self)
        making.check_symmetry(self)
        check_magnitudes(self)
        # Only then do the lattice's own lines of symmetry lie along the mirror's.
        mirrored, turned = self.design and self.design.mirror, self.lattice.rotation % 30
        if mirrored and (turned or self.verification.placements > 1):
            raise InputError.at(
                "design.mirror",
                "needs a lattice.rotation that is a multiple of 30 degrees, and one placement",
            )
        if self.goal:
            registered.check_goal(self.goal)
        self._given = given

    @classmethod
    def from_file(cls, path: str | Path, overrides: Iterable[str] = ()) -> Self:
        """Read a problem file.

        Args:
            path: The TOML file.
            overrides: Each is `section.key=value`, as for `--set`.
        """
        with _reading(Path(path), list(overrides)) as (data, text):
            problem = cls(**{"title": Path(path).stem, **data})
        problem._doubts = toml_text.doubts(text)
        return problem

    @classmethod
    def from_template(cls, name: str = "l-beam") -> Self:
        """One of the problems that `msy new` writes.

        Args:
            name: "l-beam", "cantilever" or "bracket".
        """
        return cls.from_file(template_path(name))

    def changed(self, changes: dict[str, Any]) -> Self:
        """A copy with other values.

        Args:
            changes: By dotted key, such as `{"limits.buckling": 3.8}`. None removes a key.
        """
        data = _normalized(self._given)
        for key, value in changes.items():
            _assign(data, key, _normalized(value))
        problem = type(self)(**data)
        problem._doubts = self._doubts
        return problem

    def save(self, path: str | Path) -> None:
        """Write the problem file. Call this on one rank.

        Args:
            path: The TOML file. The paths within it count from its folder.
        """
        if not isinstance(self.domain.mesh, str | Path | None):
            raise InputError.at(
                "domain.mesh", "is in memory; write it to a file and name that instead"
            )
        data = self.model_dump(mode="json", exclude_defaults=True)
        if "thickness" in self.domain.model_fields_set:
            data["domain"]["thickness"] = self.domain.thickness  # Stating it turns a check on.
        for section, key in (("domain", "mesh"), ("lattice", "card")):
            if Path(name := data.get(section, {}).get(key, "")).suffix:
                data[section][key] = os.path.relpath(name, Path(path).parent)
        for region in (*data.get("solid", ()), *data.get("void", ())):
            if "file" in region:
                region["file"] = os.path.relpath(region["file"], Path(path).parent)
        for ours, theirs in making.SYNONYMS.items():
            if getattr(self.process, theirs, None):
                del data["lattice"][ours]
        has_other_default = self.process or self.dimension == 3
        if has_other_default and self.design and "min_density" in self.design.model_fields_set:
            data["design"]["min_density"] = self.design.min_density
        # A solid has other defaults.
        if self.dimension == 3:
            for stated, support in zip(data["support"], self.support, strict=True):
                stated["fix"] = support.fix
            for section in ("analysis", "optimizer", "verification"):
                if stated := getattr(self, section).model_dump(
                    mode="json", exclude_unset=True, exclude_none=True
                ):
                    data[section] = stated
        write_text(Path(path), tomlkit.dumps({"version": FORMAT_VERSION, **data}))

    def settings(self) -> dict[str, JsonValue]:
        """Every value with its default filled in, as plain data."""
        return self.model_dump(mode="json", exclude_none=True, fallback=lambda _: "(in memory)")

    def _repr_png_(self) -> bytes:
        """Notebooks draw the problem. The import is late, since drawing needs the layers above."""
        return import_module("fenics_msy").preview(self, timing=False)._repr_png_()

    @property
    def dimension(self) -> int:
        """3 if it is solved as a solid part, and 2 if as a flat one."""
        return dimensions.find_dimension(self)

    @property
    def volume_limit(self) -> float | None:
        """The volume fraction is a limit, unless volume is the goal or there is no goal."""
        limited = self.design and self.goal and self.goal.minimize != "volume"
        return self.design.volume_fraction if self.design and limited else None

    @property
    def cases(self) -> list[str]:
        """The names of the load cases."""
        return list(dict.fromkeys(load.case for load in self.load))


def doubts_of(problem: Problem) -> list[str]:
    """Warnings about the text of its file."""
    return problem._doubts


def with_note(problem: Problem, note: str) -> Problem:
    """A copy that adds this to its warnings, as do those that are changed from it."""
    noted = problem.model_copy()
    noted._doubts = [*problem._doubts, note]
    return noted


@contextmanager
def _reading(path: Path, overrides: list[str]) -> Iterator[tuple[dict[str, Any], str]]:
    """The file's sections and text. An error gets the file's name, and its line if it has one."""
    if path.suffix.lower() in (*schema.READERS, *schema.SURFACE_FILES):
        raise InputError(
            f"{path}: is no problem file; name it as domain.mesh in one from `msy new`"
        )
    text = read_problem_text(path)
    try:
        data = parse_sections(text)
        _override(data, overrides)
        anchor_files(data, path.parent)
        yield data, text
    except RecursionError:
        raise InputError(f"{path}: has lists or tables nested too deeply; flatten them") from None
    except InputError as error:
        # The line would mislead if a flag had replaced its value.
        section = re.split(r"[.:]", error.key or str(error))[0]
        replaced = any(override.strip().lower().startswith(section) for override in overrides)
        message = str(error) if replaced else toml_text.with_line(str(error), text)
        raise error.reword(f"{path}: {message}") from None


def read_problem_text(path: Path) -> str:
    return read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # As pasted from a web page.


def parse_sections(text: str) -> dict[str, Any]:
    """With the keys in their one spelling, and nothing checked."""
    return _normalized(toml_text.parsed(text))


def anchor_files(data: dict[str, Any], folder: Path) -> dict[str, Path]:
    """Make the paths that the sections name count from this folder. Gives them by dotted key."""
    named = [("domain", data.get("domain"), "mesh")]
    for name in ("solid", "void"):
        regions = data.get(name)
        for number, region in enumerate(regions if isinstance(regions, list) else [regions], 1):
            named.append((f"{name}.{number}", region, "file"))
    if str(_lookup(data.get("lattice"), "card")).lower().endswith(".toml"):
        named.append(("lattice", data["lattice"], "card"))
    return {
        f"{name}.{key}": _anchor(section, key, folder)
        for name, section, key in named
        if isinstance(_lookup(section, key), str)
    }


def fold_key(key: object) -> str:
    """What all spellings of it share."""
    return str(key).strip().lower().replace("-", "_").rstrip("_")


def unfinished(path: Path, overrides: list[str]) -> Problem:
    """The domain of a problem file with whatever selections are valid, only for drawing it.

    Any other file is taken for the domain itself.
    """
    if path.suffix.lower() != ".toml":
        data = {"domain": {"mesh": str(path)}}
        _override(data, overrides)
        return _domain_alone(data)
    with _reading(path, overrides) as (data, _):
        return _domain_alone(data)


def _domain_alone(data: dict[str, Any]) -> Problem:
    anywhere = {"group": "anywhere"}
    filler = {
        "material": {"name": "steel"},
        "support": anywhere,
        "load": anywhere | {"pressure": 1},
    }
    given = filler | {name: data[name] for name in ("units", "domain") if name in data}
    found: dict[str, Any] = {"support": (), "load": ()}
    for name in ("support", "load", "solid", "void"):
        with suppress(InputError, KeyError):
            found[name] = getattr(Problem(**given | {name: data[name]}), name)
    return Problem(**given).model_copy(update=found)


def template_path(name: str) -> Path:
    known = {path.stem: path for path in TEMPLATES.glob("*.toml")}
    if name.lower() not in known:
        raise InputError(f"there is no template '{name}'; {suggest(name, known)}")
    return known[name.lower()]


def _normalized(node: Any) -> Any:
    """A deep copy with lower-case keys, and lists for all sequences."""
    if isinstance(node, dict):
        result = {}
        for key, value in node.items():
            name = fold_key(key)
            if name in result:
                raise InputError(f"'{key}' is given twice, in different spellings; remove one")
            result[name] = _normalized(value)
        return result
    if type(node) in (list, tuple):
        return [_normalized(item) for item in node]
    return node.tolist() if hasattr(node, "tolist") else node


def _override(data: dict[str, Any], overrides: list[str]) -> None:
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f"--set {override}: write it as section.key=value")
        removes = value.strip().lower() == "none" and "none" not in _keywords_of(key)
        _assign(data, key, None if removes else _parse_value(value))


def parse_variation(text: str) -> tuple[str, list[Any]]:
    """The key and the values of `KEY=A,B,C`. A value may be a list with commas of its own."""
    key, equals, listed = text.partition("=")
    if not (key.strip() and equals):
        raise InputError(f"--vary {text}: write it as section.key=A,B,C")
    values = _parse_value(f"[{listed}]")
    return key.strip(), values if isinstance(values, list) else list(
        map(_parse_value, listed.split(","))
    )


def _split_key(key: str) -> list[str]:
    return key.strip().lower().replace("-", "_").split(".")


def _keywords_of(key: str) -> list[str]:
    """The words that the schema lists as values of a dotted key."""
    annotation: Any = Problem
    for name in (name for name in _split_key(key) if not name.isdigit()):
        section = _section_in(annotation)
        if section is None or name not in section.model_fields:
            return []
        annotation = section.model_fields[name].annotation
    return _keywords_in(annotation)


def _keywords_in(annotation: Any) -> list[str]:
    if isinstance(annotation, str):
        return [annotation]
    return [word for argument in get_args(annotation) for word in _keywords_in(argument)]


def _parse_value(text: str) -> Any:
    try:
        return _normalized(tomllib.loads(f"value = {text}")["value"])
    except ValueError:
        return text.strip()


def _assign(data: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. Entries of a list count from 1, and a lone entry needs no number."""
    *parents, last = _split_key(key)
    node: Any = data
    for number, name in enumerate(parents):
        if isinstance(node, list) and name.isdigit() and 1 <= int(name) <= len(node):
            node = node[int(name) - 1]
        elif isinstance(node, dict):
            node = node.setdefault(name, {})
        else:
            break
        if isinstance(node, list) and len(node) == 1 and number == len(parents) - 1:
            node = node[0]
    if not isinstance(node, dict):
        raise InputError.at(key, "names no single key; number list entries, as in load.1.force")
    if value is None:
        node.pop(last, None)
    else:
        node[last] = value


def _lookup(section: Any, key: str) -> Any:
    return section.get(key) if isinstance(section, dict) else None


def _anchor(section: Any, key: str, folder: Path) -> Path:
    if "\0" in section[key] or (os.name != "nt" and re.match(r"[A-Za-z]:[\\/]", section[key])):
        raise InputError.at(
            key,
            f"'{section[key]}' is no path on this system; put the file beside the "
            "problem file, and give its name alone",
        )
    relative = os.path.expanduser(section[key].replace("\\", "/"))
    section[key] = os.path.abspath(folder / relative)
    return Path(section[key])


def _unify_cases(loads: Any) -> None:
    """Two spellings of one name would split a load case, and overstate what the part carries."""
    spellings: dict[str, str | int] = {}
    for load in loads if isinstance(loads, list) else ():
        if isinstance(load, dict) and isinstance(name := load.get("case", "main"), str | int):
            load["case"] = spellings.setdefault(fold_case_name(str(name)), name)


def fold_case_name(name: str) -> str:
    """What all spellings of it share."""
    # Format characters, such as a space of no width, come with pasted text.
    letters = normalize("NFC", name).casefold()
    return "".join(c for c in letters if not c.isspace() and category(c) != "Cf")


def _fill_in_spacing(data: dict[str, Any]) -> None:
    """A design with no lattice needs a spacing only as the scale of its real part's mesh."""
    design = data.get("design")
    if _lookup(design, "min_density") == 1 and isinstance(data.setdefault("lattice", {}), dict):
        data["lattice"].setdefault("spacing", _lookup(design, "shape_radius"))


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _explain(error: ValidationError, prefix: tuple[str, ...]) -> InputError:
    """One error for the fault that most likely caused the others."""
    rank = {"extra_forbidden": 0, "missing": 2}
    fault = min(error.errors(), key=lambda item: rank.get(item["type"], 1))
    section: type[BaseModel] | None = Problem
    names: list[str] = []
    known: dict[str, Any] = {}
    for step in (*prefix, *fault["loc"]):
        if section is None:
            break
        names.append(str(step + 1) if isinstance(step, int) else step)
        if isinstance(step, str):
            known = {info.alias or name: info for name, info in section.model_fields.items()}
            section = _section_in(known[step].annotation) if step in known else None
    return InputError.at(".".join(names), _describe_fault(fault, names, known))


def _describe_fault(fault: ErrorDetails, names: list[str], known: Iterable[str]) -> str:
    """`names` lead to the faulty key, and `known` are the keys of its section."""
    key, given = ".".join(names), fault["input"]
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if fault["type"] == "extra_forbidden":
        return f"unknown key; {suggest(names[-1], known)}"
    if fault["type"] == "missing":
        whole = isinstance(fault["loc"][-1], str)
        if names[-1] in ("circle", "cylinder"):
            return f"must be {_PAIRS[names[-1]]}, and is {given!r}"
        return "is missing; add it" if whole else f"needs two entries, not {given}"
    if fault["type"] == "too_short" and names[-1] in _PAIRS:
        return f"needs two entries, not {given}"
    if fault["type"] in ("tuple_type", "too_long") and names[-1] in _PAIRS:
        causes = toml_text.explain_extra_entries(given)
        return f"must be {_PAIRS[names[-1]]}, and is {given!r}{causes}"
    if fault["type"] == "float_parsing" and re.search(r"\d,\d", str(given)):
        return f"write a decimal point, not a decimal comma; it is {given!r}"
    choices = re.findall(r"'([^']*)'", message)
    if fault["type"] == "literal_error" and isinstance(given, str) and choices:
        return f"'{given}' is unknown; {suggest(given, choices)}"
    if key in ("limits.yield", "limits.local_buckling"):
        message = 'must be a positive number or "buckling"'
    return f"{message}" + ("" if isinstance(given, dict) else f"; it is {given!r}")
