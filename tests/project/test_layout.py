"""A folder imports only from those above it, and no import goes in a circle."""

import ast
import graphlib

from helpers import ROOT

PACKAGE = ROOT / "sionna_pcm"
FOLDERS = [
    *("inputs", "code", "runtime", "kernels", "channels", "construction", "tensors", "nr", "tf"),
    *("torch", "links", "baselines", "simulation", "cli"),
]
# The readers of a format call on `compat` for old files; nothing else may.
READERS = {"envelope", "reports", "loading", "description", "ldpc", "base", "store_key", "__init__"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for target in (base, *(base / alias.name for alias in node.names)):
                if target.with_suffix(".py").is_file():
                    yield target.with_suffix(".py").relative_to(PACKAGE)


GRAPH = {path.relative_to(PACKAGE): set(imports_of(path)) for path in PACKAGE.rglob("*.py")}


def test_no_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(GRAPH)


def test_folders_import_upwards():
    for source, targets in GRAPH.items():
        for target in targets:
            if "compat" in (source.parts[0], target.parts[0]):
                assert source.parts[0] == "compat" or source.stem in READERS, source
            elif len(source.parts) > 1 and len(target.parts) > 1:
                assert FOLDERS.index(target.parts[0]) <= FOLDERS.index(source.parts[0]), source
            if "vectors" in source.parts:
                assert "vectors" in target.parts, source
