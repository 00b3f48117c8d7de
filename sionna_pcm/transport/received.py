"""The three kinds of decoder input, in one form."""

from typing import Any, NamedTuple

import numpy as np

from ..code.family import Family
from ..code.layout import Layout
from ..code.mlc_code import MLCPolarCode
from ..inputs import checks
from .ops import ArrayOps, Tensor, take_or_zero

INPUT_TYPES = ("symbols", "llr", "logits")
# Beyond any honest LLR, and still safe to sum.
LARGEST_LLR = 1e18
_MOST_TRANSMISSIONS = 64


class Received(NamedTuple):
    """Each part is [B, N * width].

    For "symbols" the parts are y, as one complex or two real tensors, and last 1 / no. For "llr"
    and "logits" there is one part, with the values of each symbol side by side.
    """

    kind: str
    parts: tuple[Tensor, ...]
    width: int = 1

    @property
    def real_and_imag(self) -> tuple[Tensor, ...]:
        return self.parts[:2] if len(self.parts) == 3 else (self.parts[0].real, self.parts[0].imag)

    def rows(self, index: Any) -> "Received":
        return self._replace(parts=tuple(part[index] for part in self.parts))

    def gather(self, ops: ArrayOps, symbols: np.ndarray) -> "Received":
        """One row for each row of `symbols` [blocks, length] in each of ours."""
        columns = ops.ints((symbols[..., None] * self.width + np.arange(self.width)).ravel())
        shape = [-1, symbols.shape[1] * self.width]
        return self._replace(
            parts=tuple(ops.reshape(ops.take(x, columns), shape) for x in self.parts)
        )

    def combine(self, ops: ArrayOps, copies: list[int], num_symbols: int) -> "Received":
        """The transmissions with these numbers as one; they must have sent the same symbols."""
        size = num_symbols * self.width
        pieces = [[x[:, i * size : (i + 1) * size] for i in copies] for x in self.parts]
        if len(copies) == 1 or self.kind != "symbols":
            return self._replace(parts=tuple(sum(part[1:], part[0]) for part in pieces))
        total = sum(pieces[-1])
        shares = [weight / ops.where(total > 0, total, 1.0) for weight in pieces[-1]]
        means = (sum(x * w for x, w in zip(part, shares, strict=True)) for part in pieces[:-1])
        return self._replace(parts=(*means, total))


def input_width(code: MLCPolarCode, kind: str) -> int:
    m = code.num_bits_per_symbol
    return {"symbols": 1, "llr": m, "logits": 1 << m}[kind]


def soft_size(code: MLCPolarCode | Family, soft: str | None) -> int:
    if isinstance(code, Family):
        return code.max_k
    return {"coded": code.n, "mask": code.masked_bits}.get(soft or "", code.k)


def all_points(code: MLCPolarCode | Family) -> np.ndarray:
    return (
        np.concatenate([x.points for x in code.bands]) if isinstance(code, Family) else code.points
    )


def takes_sizes(code: MLCPolarCode | Family, sizes: Any, rv: Any = None) -> bool:
    """Whether `code` is a family, after checking that the call suits it."""
    if not isinstance(code, Family):
        if sizes is not None:
            raise TypeError(
                "sizes must be left out unless code is a CodeFamily, got an MLCPolarCode"
            )
        return False
    if sizes is None:
        raise TypeError("sizes must be given for a CodeFamily, as from its fill, got none")
    if rv is not None:
        raise ValueError(f"rv must be None for a CodeFamily, which has one version, got {rv}")
    return True


def check_input_type(code: MLCPolarCode, input_type: Any) -> str:
    kind = checks.choice("input_type", input_type, INPUT_TYPES)
    if kind != "symbols":
        _refuse_family(code, f"take input_type={kind!r}")
    if kind == "llr":
        check_takes_llrs(
            code, "decode LLRs", ", or pass symbol logits (decode_logits, or input_type='logits')"
        )
    return kind


def check_takes_llrs(code: MLCPolarCode, purpose: str, otherwise: str = "") -> None:
    _refuse_family(code, purpose)
    if code.num_bits_per_symbol > 1 and (code.scheme != "bicm" or code.shaping):
        which = "a shaped code" if code.scheme == "bicm" else "a multilevel code"
        raise ValueError(
            f"code must be unshaped BICM to {purpose}, got {which}: "
            f"construct it with scheme='bicm' and no shaping{otherwise}"
        )


def _refuse_family(code: Any, purpose: str) -> None:
    if isinstance(code, Family):
        raise ValueError(
            f"code must be one MLCPolarCode to {purpose}, got a CodeFamily, which decodes symbols "
            "into bits: pass y and no, or take family.code(sizes)"
        )


def check_rv(code: MLCPolarCode, rv: Any, to_decode: bool) -> tuple[int, ...] | None:
    if rv is None:
        return None
    if isinstance(rv, str) or not hasattr(rv, "__len__") or not 0 < len(rv) <= _MOST_TRANSMISSIONS:
        raise TypeError(
            f"rv must be a list of 1 to {_MOST_TRANSMISSIONS} versions, got {checks.show(rv)}"
        )
    versions = tuple(checks.integer("rv", version, 0) for version in rv)
    if max(versions) >= code.num_rvs:
        raise ValueError(
            f"rv must be below the code's num_rvs={code.num_rvs}, got {list(versions)}; "
            f"construct takes num_rvs up to {checks.MAX_RVS}"
        )
    if to_decode and code.harq == "freezing" and len(set(versions)) <= max(versions):
        raise ValueError(
            f"rv must hold every version below its highest, since each builds on those before "
            f"it, got {list(versions)}; a code with harq='extension' takes any versions"
        )
    return versions


def trailing_shape(code: MLCPolarCode, kind: str, rv: tuple[int, ...] | None) -> dict[str, int]:
    """The names and sizes of an input's last dimensions."""
    sizes = {"n": code.n} if kind == "llr" else {"num_symbols": code.num_symbols}
    sizes |= {"2^m": len(code.points)} if kind == "logits" else {}
    return ({} if rv is None else {"len(rv)": len(rv)}) | sizes


def codeword_llrs(ops: ArrayOps, layout: Layout, llr: Tensor) -> Tensor:
    """LLRs [B, n] as `on_codeword(layout)` reads them: the copies of a bit are added."""
    return summed_copies(ops, llr, layout.carriers[0, np.unique(layout.sent)])


def summed_copies(ops: ArrayOps, llr: Tensor, carriers: np.ndarray) -> Tensor:
    """For each row of `carriers` [bits, laps], the sum of the LLRs [B, n] that it names."""
    first, *others = (take_or_zero(ops, llr, lap) for lap in carriers.T)
    return sum(others, first)
