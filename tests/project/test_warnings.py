"""Every warning of ours can be filtered by one class."""

import ast

from helpers import ROOT

import sionna_pcm as pcm
from sionna_pcm import warning_kinds


def test_every_warning_is_a_pcm_warning():
    ours = {name for name in vars(warning_kinds) if name.endswith("Warning")}
    assert all(issubclass(getattr(pcm, name), pcm.PCMWarning) for name in ours)
    assert issubclass(pcm.PCMWarning, UserWarning)
    calls = [
        (path.name, node)
        for path in (ROOT / "sionna_pcm").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "warnings.warn"
    ]
    assert len(calls) > 30
    kinds = [(name, ast.unparse(call.args[-1])) for name, call in calls]
    assert [(name, kind) for name, kind in kinds if kind not in ours] == []
