"""What a function's instructions say of the things that it uses."""

import dis
from collections.abc import Iterator
from importlib.util import resolve_name
from itertools import pairwise
from types import CodeType, FunctionType

# What gives a function values that no walk over its variables can find.
_BUILTIN_READERS = {"open", "eval", "exec", "globals", "__import__"}
_READERS = {
    *("environ", "getenv", "import_module", "read_text", "read_bytes", "read_csv"),
    *("loadtxt", "genfromtxt", "fromfile", "memmap", "loadmat"),
}
_MODULES_READERS = {
    *("np.load", "numpy.load", "torch.load", "json.load", "pickle.load"),
    *("sys.argv", "sys.modules"),
}


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions that are defined inside."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def imported_modules(function: FunctionType) -> Iterator[str]:
    """The full names of the modules that `function` imports as it runs."""
    steps = _steps(function)
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            dots = "." * steps[index - 2].argval
            package = function.__globals__.get("__package__")
            yield resolve_name(dots + step.argval, package) if package else step.argval


def outside_sources(function: FunctionType) -> Iterator[str]:
    """The names by which `function` reads files, the environment and the like."""
    for before, step in pairwise(_steps(function)):
        if step.opname == "LOAD_GLOBAL" and step.argval in _BUILTIN_READERS | _READERS:
            yield step.argval
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
            name = f"{before.argval}.{step.argval}"
            if step.argval in _READERS or name in _MODULES_READERS:
                yield name if step.opname != "IMPORT_FROM" else step.argval


def filled_names(function: FunctionType) -> Iterator[str]:
    """Each `name` of a `name[key] = ...` or a `name.setdefault(...)`, as in a cache."""
    steps = _steps(function)
    # A subscript starts at the same place in the source as the container that it indexes.
    stores = {_start(step) for step in steps if step.opname == "STORE_SUBSCR"}
    for step, after in pairwise(steps):
        is_filled = _start(step) in stores or after.argval in ("setdefault", "update")
        if is_filled and isinstance(step.argval, str):
            yield step.argval


def _steps(function: FunctionType) -> list[dis.Instruction]:
    return [step for step in instructions(function.__code__) if step.opname != "EXTENDED_ARG"]


def _start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
    return step.positions and (step.positions.lineno, step.positions.col_offset)
