"""The layers' arguments, which mean the same in Sionna 1.2 and 2."""

from typing import Any

from ..code.family import Family
from ..code.mlc_code import MLCPolarCode
from ..codec import Codec
from ..construction.designer import Designer
from ..construction.family import saved
from ..construction.family.code_family import CodeFamily
from ..inputs import checks
from ..transport.received import (
    check_input_type,
    check_rv,
    check_takes_llrs,
    soft_size,
    takes_sizes,
    trailing_shape,
)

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


class CodecLayer:
    """What the encoder and the decoder layers show of their settings."""

    _codec: Codec
    _backend: str

    def _configure(
        self,
        code: Any,
        backend: str,
        list_size: int = 1,
        adaptive: bool = False,
        arithmetic: str = "auto",
    ) -> None:
        self._codec = Codec(code, list_size, adaptive, arithmetic=arithmetic)
        self._backend = check_backend(backend, self._codec.arithmetic)
        if isinstance(code, Family) and self._backend == "graph":
            raise ValueError(
                "backend must be 'auto' or 'native' for a CodeFamily, whose decoder is laid out "
                "anew for each block, got 'graph'"
            )

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._codec.code

    @property
    def k(self) -> int:
        """Payload bits; for a family, its `max_k`."""
        return soft_size(self.code, None)

    @property
    def n(self) -> int:
        """Coded bits."""
        return self.code.n

    @property
    def coderate(self) -> float:
        """k / n."""
        return self.k / self.n

    @property
    def backend(self) -> str:
        """ "auto", "native" or "graph"."""
        return self._backend


class DecoderLayer(CodecLayer):
    _input_type, _hard_out, _return_infobits = "symbols", True, True

    def _configure_output(self, input_type: Any, hard_out: Any, return_infobits: Any) -> None:
        self._input_type = check_input_type(self.code, input_type)
        self._hard_out = checks.flag("hard_out", hard_out)
        self._return_infobits = checks.flag("return_infobits", return_infobits)
        if self._soft:
            check_takes_llrs(self.code, "take hard_out=False or return_infobits=False")

    @property
    def _soft(self) -> str | None:
        """Whose logits the output needs."""
        return "coded" if not self._return_infobits else None if self._hard_out else "payload"

    @property
    def _output_size(self) -> int:
        return soft_size(self.code, self._soft)

    @property
    def hard_out(self) -> bool:
        """Whether the output is bits, and not logits."""
        return self._hard_out

    @property
    def return_infobits(self) -> bool:
        """Whether the output is the payload, and not the coded bits."""
        return self._return_infobits

    @property
    def list_size(self) -> int:
        """The longest list."""
        return self._codec.list_size

    @property
    def adaptive(self) -> bool:
        """Whether shorter lists are tried first."""
        return self._codec.adaptive

    @property
    def arithmetic(self) -> str:
        """ "auto", "float32" or "int16"."""
        return self._codec.arithmetic

    @property
    def input_type(self) -> str:
        """ "symbols", "llr" or "logits"."""
        return self._input_type

    def _check_call(
        self, no: Any, rv: Any, sizes: Any = None
    ) -> tuple[str, tuple[int, ...] | None, dict[str, int]]:
        """The input's name, the versions, and the input's last dimensions."""
        kind = self._input_type
        takes_sizes(self.code, sizes, rv)
        if (no is None) == (kind == "symbols"):
            rule, got = ("given", "none") if no is None else ("left out", "one")
            raise TypeError(f"no must be {rule} for input_type={kind!r}, got {got}")
        if self._soft and rv is not None:
            raise ValueError(
                f"rv must be None unless hard_out and return_infobits are true, got {rv}"
            )
        versions = check_rv(self.code, rv, to_decode=True)
        return (
            "y" if kind == "symbols" else kind,
            versions,
            trailing_shape(self.code, kind, versions),
        )


def is_linear_mlc(code: Any) -> bool:
    """Whether the layers encode with a few operations of their own, in any back end."""
    is_one_block = not isinstance(code, Family) and code.scheme == "mlc" and code.num_blocks == 1
    is_one_block = is_one_block and not code.masked_bits
    return is_one_block and all(
        part is None for part in (code.shaping, code.scrambling, code.parities, code.precoder)
    )


def code_as_dict(code: Any) -> dict[str, Any]:
    return code.to_dict(measured=False) if isinstance(code, CodeFamily) else code.to_dict()


def code_from_dict(document: dict[str, Any]) -> Any:
    kind = CodeFamily if document.get("format") == saved.FORMAT else MLCPolarCode
    return kind.from_dict(document)


def designer_for(constellation: Any, options: dict[str, Any]) -> Any:
    """What the constructor layer asks for sizes: a family, or else a `Designer`."""
    if not isinstance(constellation, CodeFamily):
        return Designer(constellation, **options)
    if options:
        raise TypeError(f"{min(options)} must be left to the CodeFamily, got {options}")
    return constellation


def constructed_by(designer: Any, k: int, num_symbols: int) -> MLCPolarCode:
    if isinstance(designer, CodeFamily):
        raise TypeError("construct needs a constellation, got a CodeFamily: use its code(sizes)")
    return designer.construct(k, num_symbols)


def fills_blocks(designer: Any, k: Any, num_symbols: Any, sinr: Any) -> bool:
    """Whether the constructor layer has a family, after checking that the call suits it."""
    is_family = isinstance(designer, CodeFamily)
    given = {"k": k, "num_symbols": num_symbols, "sinr": sinr}
    needed, refused = (["sinr"], "num_symbols") if is_family else (["k", "num_symbols"], "sinr")
    kind = "a CodeFamily" if is_family else "a constellation; a CodeFamily takes sinr"
    if given[refused] is not None:
        raise TypeError(f"{refused} must be left out, got one for a layer on {kind}")
    for name in needed:
        if given[name] is None:
            raise TypeError(f"{name} must be given, got none for a layer on {kind}")
    return is_family
