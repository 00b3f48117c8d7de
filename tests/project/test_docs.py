"""Every example in the README and the docs runs, and every link leads somewhere."""

import re
import shlex

import pytest
from helpers import ROOT, run_python

import sionna_pcm as pcm
from sionna_pcm.cli.main import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.sionna
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other_line, names = "# Sionna 2\n" if line.name == "tf" else "# Sionna 1.2\n", {}
    for block in blocks(page, "python"):
        if not block.startswith(other_line):
            exec(compile(block, page.name, "exec"), names)
    assert names["pcm"] is pcm


@pytest.mark.sionna
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if "\nsionna-pcm " in "\n".join(["", *blocks(p, "sh")])],
    ids=lambda p: p.name,
)
def test_commands(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in "\n".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if command.startswith("sionna-pcm ") and "--scheduler" not in command:
            assert main(shlex.split(command, comments=True)[1:]) == 0, command


@pytest.mark.sionna
def test_long_commands_on_few_blocks(line, tmp_path):
    """They stand in `text` fences. A process of their own keeps rough trials from other tests."""
    if line.name != "tf":
        pytest.skip("they take long, and the other commands run on both versions")
    text = "\n".join(block for page in PAGES for block in blocks(page, "text"))
    commands = re.findall(r"^sionna-pcm (.*)", text.replace("\\\n", ""), re.MULTILINE)
    result = run_python(ROOT / "tests" / "few_blocks.py", *commands, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    outputs = re.findall(r"--(?:csv|plot) (\S+)", text)
    assert outputs and all((tmp_path / name).stat().st_size for name in outputs)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in dir(pcm) if f":: {name}\n" not in reference] == []
