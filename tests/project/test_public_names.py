"""Editors, type checkers and `help` know every public name."""

import inspect
import re
import subprocess
import sys

import pytest
from helpers import ROOT, run_python

import sionna_pcm as pcm


@pytest.mark.sionna
def test_mypy_knows_every_name(tmp_path):
    pytest.importorskip("mypy")
    lines = [f"reveal_type(pcm.{name})" for name in dir(pcm)]
    (tmp_path / "user.py").write_text("\n".join(["import sionna_pcm as pcm", *lines, "pcm.Codek"]))
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8").stdout
    assert report.count('Revealed type is "def') == len(lines) == len(dir(pcm))
    assert 'no attribute "Codek"' in report


@pytest.mark.slow
def test_help_without_sionna():
    script = (
        "import sys, pydoc; sys.modules['sionna'] = None; import sionna_pcm\n"
        "assert not {'numba', 'scipy', 'matplotlib'} & sys.modules.keys()\n"
        "print(pydoc.render_doc(sionna_pcm, renderer=pydoc.plaintext))"
    )
    result = run_python("-c", script)
    assert "decode_llr" in result.stdout, result.stderr


@pytest.mark.sionna
def test_every_public_method_names_its_arguments():
    undocumented = []
    for public in (getattr(pcm, name) for name in dir(pcm)):
        members = vars(public).items() if inspect.isclass(public) else [("", public)]
        for name, member in members:
            function = getattr(member, "__func__", member)
            if name.startswith(("_", "compute_output", "from_config")) and name != "__init__":
                continue
            if inspect.isfunction(function):
                text = inspect.getdoc(public if name == "__init__" else function) or ""
                words = set(inspect.signature(function).parameters) - {"self", "cls"}
                missing = words - {"keywords", "unknown", "where", *re.findall(r"\w+", text)}
                undocumented += [(public.__name__, name, missing)] if missing or not text else []
    assert undocumented == []
