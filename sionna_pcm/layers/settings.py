"""The layers' arguments, which mean the same in Sionna 1.2 and 2."""

from typing import Any

from ..code.mlc_code import MLCPolarCode
from ..construction.family import saved
from ..construction.family.code_family import CodeFamily
from ..inputs import checks

BACKENDS = ("auto", "native", "graph")


def check_precision(precision: Any) -> str | None:
    return (
        None if precision is None else checks.choice("precision", precision, ("single", "double"))
    )


def check_backend(backend: Any, arithmetic: str) -> str:
    backend = checks.choice("backend", backend, BACKENDS)
    if (backend, arithmetic) == ("graph", "int16"):
        raise ValueError("arithmetic must be 'auto' or 'float32' for backend='graph', got 'int16'")
    return backend


def code_as_dict(code: MLCPolarCode | CodeFamily) -> dict[str, Any]:
    return code.to_dict(measured=False) if isinstance(code, CodeFamily) else code.to_dict()


def code_from_dict(document: dict[str, Any]) -> Any:
    kind = CodeFamily if document.get("format") == saved.FORMAT else MLCPolarCode
    return kind.from_dict(document)
