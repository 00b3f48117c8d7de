"""Where blocks come from: a fixed code, or a family with a row of sizes for each block."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..code.crc import crc_length
from ..code.family import Family
from ..code.family_layout import family_layout
from ..code.layout import Layout, layout_of
from ..code.mlc_code import MLCPolarCode, check_code
from ..inputs import checks
from .backend import Backend
from .failure_watch import FailureWatch
from .family_watch import FamilyWatch
from .ops import ArrayOps, State, Tensor
from .segments import family_segments, segments_of

Code = MLCPolarCode | Family
_MOST_TRANSMISSIONS = 64


def source_of(code: object) -> "Source":
    return FamilySource(code) if isinstance(code, Family) else Source(check_code(code))


class Source:
    """A fixed code: the source with one set of sizes, which need not be given."""

    k_name, sizes_rule = "k", "left out unless code is a CodeFamily"
    # Why a kind of input, or soft output, is refused.
    refusals: dict[str, str]
    _more_versions = f"construct takes num_rvs up to {checks.MAX_RVS}"

    def __init__(self, code: Any) -> None:
        self.code = code
        self.num_symbols = code.num_symbols
        self.n = code.n
        self.m, self.num_blocks = code.num_bits_per_symbol, code.num_blocks
        self._describe(code)
        self.check_bits = crc_length(code.crc_degree) - self.masked_bits
        self.is_real = not self.points.imag.any()

    def _describe(self, code: Any) -> None:
        self.k = code.k
        self.num_rvs = code.num_rvs
        self.masked_bits = code.masked_bits
        self.points = self.constellation = code.points
        self.needs_earlier_versions = code.harq == "freezing"
        self.refusals = {}
        if self.m > 1 and (code.scheme != "bicm" or code.shaping):
            which = "a shaped code" if code.scheme == "bicm" else "a multilevel code"
            cure = f"{which}: construct it with scheme='bicm' and no shaping"
            self.refusals = {"llr": f"{cure}, or {_PASS_LOGITS}", "soft": cure}

    def check_input_type(self, input_type: object) -> str:
        kind = checks.choice("input_type", input_type, ("symbols", "llr", "logits"))
        self.check_can(kind, "decode LLRs" if kind == "llr" else "decode logits")
        return kind

    def check_can(self, what: str, purpose: str) -> None:
        if reason := self.refusals.get(what):
            rule = "on one constellation" if what == "logits" else "unshaped BICM"
            raise ValueError(f"code must be {rule} to {purpose}, got {reason}")

    def check_given(self, sizes: Tensor) -> None:
        if (sizes is None) != (type(self) is Source):
            got = "none" if sizes is None else "an MLCPolarCode"
            raise TypeError(f"sizes must be {self.sizes_rule}, got {got}")

    def check_repair(self, **given: object) -> bool:
        """Whether the arguments of a repair are given, which go together."""
        if not (named := [name for name, value in given.items() if value is not None]):
            return False
        if type(self) is Source:
            raise TypeError(f"{named[0]} must be {self.sizes_rule}, got an MLCPolarCode")
        for name in given.keys() - named:
            raise TypeError(f"{name} must be given beside {named[0]}, got none")
        if self.code.crc_degree is None:
            raise ValueError(
                "code must have a CRC for repairs, which tells when they have sufficed, got "
                "crc_degree=None"
            )
        return True

    @property
    def repair_size(self) -> int:
        """Of the longest repair: a whole payload and its CRC."""
        return self.k + self.num_blocks * self.check_bits

    def versions(self, rv: Any, to_decode: bool) -> tuple[int, ...] | None:
        if rv is None:
            return None
        is_list = not isinstance(rv, str) and hasattr(rv, "__len__")
        if not is_list or not 0 < len(rv) <= _MOST_TRANSMISSIONS:
            raise TypeError(
                f"rv must be a list of 1 to {_MOST_TRANSMISSIONS} versions, got {checks.show(rv)}"
            )
        versions = tuple(checks.integer("rv", version, 0) for version in rv)
        if max(versions) >= self.num_rvs:
            raise ValueError(
                f"rv must be below the code's num_rvs={self.num_rvs}, got {list(versions)}; "
                + self._more_versions
            )
        if to_decode and self.needs_earlier_versions and len(set(versions)) <= max(versions):
            raise ValueError(
                f"rv must hold every version below its highest, since each builds on those before "
                f"it, got {list(versions)}; a code with harq='extension' takes any versions"
            )
        return versions

    def width(self, kind: str) -> int:
        """The values for each symbol."""
        return {"symbols": 1, "llr": self.m, "logits": 1 << self.m}[kind]

    def trailing_shape(self, kind: str, rv: tuple[int, ...] | None) -> dict[str, int]:
        """The names and sizes of an input's last dimensions."""
        shape = {"n": self.n} if kind == "llr" else {"num_symbols": self.num_symbols}
        shape |= {"2^m": 1 << self.m} if kind == "logits" else {}
        return ({} if rv is None else {"len(rv)": len(rv)}) | shape

    def soft_size(self, soft: str | None) -> int:
        return {"coded": self.n, "mask": self.masked_bits}.get(soft or "", self.k)

    def sizes_per_block(self, sizes: Any, batch: tuple[int, ...]) -> Any:
        """Checked sizes [B, m] for blocks of the leading dimensions `batch`, or None."""
        self.check_given(sizes)
        return None if sizes is None else self.code.sizes_per_block(sizes, batch)

    @property
    def linear_layout(self) -> Layout | None:
        """If the code is one linear MLC block, which a few tensor operations encode."""
        layout = layout_of(self.code.blocks[0])
        extras = (
            layout.modem,
            layout.search,
            layout.scrambling,
            layout.parities,
            layout.masked_checks,
        )
        return layout if self.num_blocks == 1 and all(x is None for x in extras) else None

    def watch(self, list_size: int) -> Any:
        return FailureWatch(self.code)

    def order(self, sizes: Tensor) -> np.ndarray | None:
        """Of the blocks, so that neighbours decode alike."""
        return None

    def unpadded(self, ops: ArrayOps, bits: Tensor, sizes: Tensor) -> Tensor:
        """`bits` with zeros past each payload."""
        return bits

    def point_numbers(self, ops: ArrayOps, labels: Tensor, sizes: Tensor) -> Tensor:
        """Where `labels` [B, N] lie in `points`."""
        return labels

    def each_band(
        self,
        backend: Backend,
        work: Callable[..., State],
        blank: Any,
        sizes: Tensor,
        *inputs: Tensor,
    ) -> State:
        """Values and status from `work(segments, *inputs)`, on the rows of each constellation.

        Rows that send nothing keep the values of `blank()`, and have a false status.
        """
        return work(segments_of(self.code), *inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return source_of, (self.code,)


_PASS_LOGITS = "pass symbol logits (decode_logits, or input_type='logits')"


class FamilySource(Source):
    k_name, sizes_rule = "max_k", "given for a CodeFamily, as from its fill"
    _more_versions = "a further version is designed for one set of sizes, so a family only repeats"
    linear_layout = None

    def _describe(self, code: Any) -> None:
        self.k = code.max_k
        self.num_rvs = 1
        self.masked_bits = 0
        self.points = np.concatenate([[0], *(band.points for band in code.bands)])
        self.constellation = code.bands[0].points if len(code.bands) == 1 else None
        self.needs_earlier_versions = False
        self.refusals = {}
        levels = "a CodeFamily, whose levels each need LLRs given the bits below them"
        fixed = "a CodeFamily: its logits are calibrated for one code, so take family.code(sizes)"
        self.refusals["soft"] = levels if self.m > 1 else fixed
        if self.m > 1:
            self.refusals["llr"] = f"{levels}: {_PASS_LOGITS}"
        if len({len(band.points) for band in code.bands}) > 1:
            self.refusals["logits"] = (
                "a CodeFamily of several, whose blocks each need a logit for every point of their "
                "own: pass y and no, or make it with one"
            )

    def watch(self, list_size: int) -> Any:
        return FamilyWatch(self.code, list_size)

    def order(self, sizes: np.ndarray) -> np.ndarray:
        bands = self.code.band_numbers(self.code.payloads(sizes))
        return np.lexsort(
            (sizes.sum(axis=1), *_kinds(self.code)[sizes // self.num_blocks].T, bands)
        )

    def unpadded(self, ops: ArrayOps, bits: Tensor, sizes: Tensor) -> Tensor:
        k = ops.sum(sizes)[:, None] - self.code.crc_bits
        return ops.where(ops.ints(np.arange(self.k)) < k, bits, 0)

    def owners(self, ops: ArrayOps, sizes: Tensor) -> list[Tensor]:
        """For each band, which rows name one of its codes."""
        family = self.code
        k = ops.sum(sizes) - self.code.crc_bits
        found = []
        least = self.num_blocks
        for band, room in zip(family.bands, family.room, strict=True):
            fits = ops.min(ops.minimum(sizes, ops.ints(room) - sizes)) >= 0
            found.append(
                fits & (least <= k) & (k < (least := self.num_blocks * band.largest_k + 1))
            )
        return found

    def point_numbers(self, ops: ArrayOps, labels: Tensor, sizes: Tensor) -> Tensor:
        counts = [len(band.points) for band in self.code.bands]
        is_own = ops.concat([ops.ints(rows)[:, None] for rows in self.owners(ops, sizes)])
        first, last = (
            ops.ints(ops.sum(is_own * ops.ints(x)))[:, None]
            for x in (np.cumsum([1, *counts[:-1]]), np.subtract(counts, 1))
        )
        return first + ops.mask(labels, last)

    def each_band(
        self,
        backend: Backend,
        work: Callable[..., State],
        blank: Any,
        sizes: Tensor,
        *inputs: Tensor,
    ) -> State:
        ops = backend.ops
        values = blank()
        passed = sizes[:, 0] != sizes[:, 0]

        def on_band(number: int, sizes: Tensor, *inputs: Tensor) -> State:
            m = len(self.code.bands[number].shaping_sizes)
            own, status = work(family_segments(ops, self.code, number, sizes[:, :m]), *inputs)
            padding = values.shape[1] - own.shape[1]
            return ops.concat([own, backend.zeros(own, padding)]) if padding else own, status

        for number, is_own in enumerate(self.owners(ops, sizes)):
            own_sizes = sizes * ops.ints(is_own)[:, None]  # a graph runs the other rows too
            values, status = backend.retry(
                (values, ~is_own), partial(on_band, number), own_sizes, *inputs
            )
            passed = passed | (is_own & status)
        return values, passed


@lru_cache(maxsize=16)
def _kinds(family: Family) -> np.ndarray:
    """For each size of a level, about: 0 if it is empty, and else a number for its matching."""
    kinds = family_layout(family, 0, family.num_symbols // family.num_blocks).kinds
    return np.r_[0, kinds[1:] + 1]
