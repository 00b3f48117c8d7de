"""The layers' arguments, which mean the same in Sionna 1.2 and 2."""

from typing import Any

from ..code import stream_code
from ..code.mlc_code import MLCPolarCode
from ..construction.family import saved
from ..construction.family.code_family import CodeFamily
from ..inputs import checks
from ..inputs.json_values import JsonDict

BACKENDS = ("auto", "native", "graph")

AnyCode = MLCPolarCode | CodeFamily | stream_code.StreamCode
_KINDS: dict[str, type[AnyCode]] = {
    saved.FORMAT: CodeFamily,
    stream_code.FORMAT: stream_code.StreamCode,
}


def check_precision(precision: object) -> str | None:
    return (
        None if precision is None else checks.choice("precision", precision, ("single", "double"))
    )


def check_backend(backend: object, arithmetic: str) -> str:
    backend = checks.choice("backend", backend, BACKENDS)
    if (backend, arithmetic) == ("graph", "int16"):
        raise ValueError("arithmetic must be 'auto' or 'float32' for backend='graph', got 'int16'")
    return backend


def code_as_dict(code: AnyCode) -> JsonDict:
    return code.to_dict(measured=False) if isinstance(code, CodeFamily) else code.to_dict()


def code_from_dict(document: JsonDict) -> Any:
    return _KINDS.get(document.get("format", ""), MLCPolarCode).from_dict(document)
