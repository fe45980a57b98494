"""Prints docs/reference.md from the docstrings of the public API."""

import inspect
import re
import textwrap

import fenics_msy as msy

OPENING = """# Python reference

`python scripts/reference.py > docs/reference.md` makes this page from the docstrings. The examples
take `msy` and `problem` from [Python](python.md), with `np`, `ufl` and `PETSc` imported.
"""


def signature(thing: object) -> str:
    """Without the types, which the arguments' own lines explain."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(thing).parameters.items()
        if name != "self"
    ]
    return re.sub(r"<mpi4py.*?>", "MPI.COMM_WORLD", str(inspect.Signature(parameters)))


def entry(name: str, thing: object, level: int) -> str:
    text, _, example = inspect.getdoc(thing).partition("\n\nExample:\n")
    text, _, arguments = text.partition("\n\nArgs:\n")
    lines = [f"{'#' * level} {name}", text]
    if arguments:
        called = "(**sections)" if thing is msy.Problem else signature(thing)
        lines.insert(1, f"`{name.rpartition('.')[2]}{called}`")
        lines.append(re.sub(r"^(\w+):", r"- `\1`:", textwrap.dedent(arguments), flags=re.M))
    if example:
        example = textwrap.dedent(example).replace("  # doctest: +SKIP", "")
        lines.append(f"```pycon\n{example}\n```")
    return "\n\n".join(lines) + "\n"


print(OPENING, end="")
for name in sorted(msy.__all__, key=str.lower):
    thing = getattr(msy, name)
    print("\n" + entry(name, thing, 2), end="")
    for member in vars(thing) if inspect.isclass(thing) else ():
        method = getattr(thing, member)
        is_ours = inspect.isroutine(method) and msy.__name__ in getattr(method, "__module__", "")
        if is_ours and "Args:" in (method.__doc__ or "") and member[0] != "_":
            print("\n" + entry(f"{name}.{member}", method, 3), end="")
