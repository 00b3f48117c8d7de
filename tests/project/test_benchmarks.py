"""The index names every study, no study imports another, and a program can read their tables."""

import ast
import re

import pytest

from benchmarks.shared.index import FOLDER, sionna_needed, studies
from benchmarks.shared.tables import read_table

TABLES = sorted((FOLDER.parent / "docs" / "results" / "data").glob("*.csv"))


def imported_by(path):
    package = path.relative_to(FOLDER.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join([*above, *filter(None, [node.module])])
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))


def test_the_index_names_every_study():
    assert "error_rates.awgn" in studies()
    assert sorted(sionna_needed()) == sorted(studies())


@pytest.mark.parametrize(
    "path", sorted(FOLDER.rglob("[!_]*.py")), ids=lambda p: f"{p.parent.name}.{p.stem}"
)
def test_nothing_imports_a_study(path):
    assert not set(imported_by(path)) & {f"benchmarks.{study}" for study in studies()}


@pytest.mark.parametrize("path", TABLES, ids=lambda p: p.name)
def test_tables_have_plain_names_and_one_number_a_cell(path):
    rows = read_table(path)
    assert [name for name in rows[0] if not re.fullmatch(r"[a-z][a-z0-9_]*", name)] == []
    for name in rows[0]:
        texts = [row[name] for row in rows if isinstance(row[name], str)]
        assert [x for x in texts if re.match(r"'?[-+]?\d[\d.,]*(%|x\b|$| [/±(]| [µm]?s)", x)] == []
