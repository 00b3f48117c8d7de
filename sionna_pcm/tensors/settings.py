"""The layers' arguments, which mean the same in both Sionna lines."""

from typing import Any

from ..code import checks
from ..code.mlc_code import MLCPolarCode
from ..kernels.codec import Codec

BACKENDS = ("auto", "native", "graph")


def check_precision(precision: Any) -> str | None:
    return (
        None if precision is None else checks.choice("precision", precision, ("single", "double"))
    )


class CodecLayer:
    """What the encoder and the decoder layers show of their settings."""

    _codec: Codec
    _backend: str

    def _configure(
        self, code: MLCPolarCode, backend: str, list_size: int = 1, adaptive: bool = False
    ) -> None:
        self._codec = Codec(code, list_size, adaptive)
        self._backend = checks.choice("backend", backend, BACKENDS)

    @property
    def code(self) -> MLCPolarCode:
        return self._codec.code

    @property
    def k(self) -> int:
        return self.code.k

    @property
    def n(self) -> int:
        return self.code.n

    @property
    def coderate(self) -> float:
        return self.code.coderate

    @property
    def backend(self) -> str:
        return self._backend


class DecoderLayer(CodecLayer):
    @property
    def list_size(self) -> int:
        return self._codec.list_size

    @property
    def adaptive(self) -> bool:
        return self._codec.adaptive
