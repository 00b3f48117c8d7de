"""A folder imports only from those above it, and no import goes in a circle."""

import ast
import graphlib
import importlib.util
import re

import pytest
from helpers import ROOT

# Each line of the manual's table names folders and modules; "" is the package itself.
ORDER = re.findall(
    r"^\| (`\w+(?:/|\.py)`.*?) \|", (ROOT / "docs/development.md").read_text("utf-8"), re.M
)
RANKS = {name: rank for rank, line in enumerate(ORDER) for name in re.findall(r"`(\w+)", line)}
RANKS[""] = RANKS["cli"] - 0.5
RANKS["__main__"] = RANKS["cli"]
# The readers of a format call on `compat` for old files; nothing else may.
READERS = {
    "envelope",
    "reports",
    "loading",
    "description",
    "ldpc",
    "base",
    "keys",
    "registry",
    "closed_loop",
    "ofdm_slot",
    "encoder",
    "layers",
    "pusch",
    "",
}
# The exceptions that the manual states. Both are looked up only when a user calls them.
LATE = {(f"code.{name}", "simulation.plots.design_plot") for name in ("mlc_code", "stream_code")}
LATE.add(("layers.keras_loading", ""))
SOURCES = {
    ".".join(path.relative_to(ROOT / "sionna_pcm").with_suffix("").parts): path.read_text("utf-8")
    for path in (ROOT / "sionna_pcm").rglob("*.py")
}


def named_in(module, source):
    """The full names in every kind of import."""
    package = f"sionna_pcm.{module}".rpartition(".")[0]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and re.search("import_(module|_)$", ast.unparse(node.func)):
            names = [x.value for x in node.args[:1] if isinstance(x, ast.Constant)]
            yield from (importlib.util.resolve_name(name, package) for name in names)


def graph_of(sources):
    modules = {name.removesuffix("__init__").rstrip("."): name for name in sources}
    graph = {module: set() for module in modules}
    for module, file in modules.items():
        for name in named_in(file, sources[file]):
            top, _, target = name.partition(".")
            while target not in modules:
                target = target.rpartition(".")[0]
            if top == "sionna_pcm" and target != module and (module, target) not in LATE:
                graph[module].add(target)
    return graph


def faults_of(sources):
    graph, faults = graph_of(sources), []
    for source, targets in graph.items():
        for target in targets:
            own, other = (name.partition(".")[0] for name in (source, target))
            if "compat" in (own, other):
                is_allowed = own == "compat" or source.rpartition(".")[2] in READERS
            else:
                is_allowed = RANKS[other] <= RANKS[own]
            faults += [] if is_allowed else [(source, target)]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as circle:
        faults.append(circle.args[1])
    return faults


@pytest.mark.slow
def test_imports_go_upwards_and_in_no_circle():
    assert faults_of(SOURCES) == []


@pytest.mark.parametrize(
    "line",
    [
        "import sionna_pcm.simulation",
        "import sionna_pcm",
        "from sionna_pcm.links.mlc import MLCLink",
        "from .. import Simulator",
        "from .. import construction",
        "def late(): from ..codec import Codec",
        "importlib.import_module('sionna_pcm.simulation.store')",
        "__import__('sionna_pcm.cli')",
        "from ..compat.ldpc_pickles import LDPCLink",
        "from .mlc_code import MLCPolarCode",  # a circle within one folder
    ],
)
def test_each_kind_of_wrong_import_is_found(line):
    some = {name: "" if name != "code.mlc_code" else text for name, text in SOURCES.items()}
    assert faults_of(some) == []
    assert faults_of(some | {"code.crc": line}) != []
