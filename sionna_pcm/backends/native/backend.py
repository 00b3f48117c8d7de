"""The native kernels as a back end for whole codes."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...code.layout import Layout
from ...constellations.alphabet import Alphabet
from ...threads import for_each_chunk, stop_if_abandoned
from ...transport.block_tables import Frozen, tables_of
from ...transport.decision_checks import FAINTEST_SAMPLE, amend_decisions
from ...transport.ops import NUMPY, State
from ...transport.received import LARGEST_LLR, Received
from .arithmetic import takes_narrow_lanes
from .bit_demapper import demap_bits
from .encoder import encode_linear
from .list_decoder import ListDecoder, lanes_for
from .soft_cancellation import cancel

# A call into the kernel lasts some tens of milliseconds: this many bits, summed over the paths.
_CALL_WORK = 1 << 24


class NativeBackend:
    """Tries the `list_sizes` in turn on the blocks whose CRC fails. Each compiles when needed."""

    ops = NUMPY
    cancel = staticmethod(cancel)

    def __init__(self, list_sizes: tuple[int, ...] = (), arithmetic: str = "float32") -> None:
        self._list_sizes = list_sizes
        self._arithmetic = arithmetic
        self._decoders: dict[tuple[int, bool], ListDecoder] = {}

    @property
    def list_size(self) -> int:
        return self._list_sizes[-1]

    @cached_property
    def rungs(self) -> list["NativeBackend"]:
        return [NativeBackend((size,), self._arithmetic) for size in self._list_sizes]

    def zeros(self, like: np.ndarray, width: int) -> np.ndarray:
        return np.zeros((len(like), width), np.uint8)

    def possible(self, keys: np.ndarray, count: int) -> list[int]:
        return np.unique(keys).tolist()

    def encode(self, layout: Layout, bits: np.ndarray, sizes: Any = None) -> np.ndarray:
        return _by_group(
            lambda rows, own, sizes: (encode_linear(own, bits[rows], sizes),), layout, sizes
        )[0]

    def search(
        self, layout: Layout, llr: np.ndarray | None, coset: np.ndarray, sizes: Any
    ) -> np.ndarray:
        if llr is None:
            erased = np.zeros(coset.shape, np.complex64), np.zeros((len(coset), 1), np.float32)
            received = Received("symbols", erased)
        else:
            received = Received("llr", (np.broadcast_to(llr, coset.shape),))
        return self._try_lists((layout.search_paths,), layout, received, coset, None, sizes)[0]

    def demap(self, layout: Layout, received: Received) -> np.ndarray:
        layout = layout.for_logits if received.kind == "logits" else layout
        is_llr = received.kind == "llr"
        llr = received.parts[0] if is_llr else demap_bits(layout.sent_alphabet, received)
        return llr.clip(-LARGEST_LLR, LARGEST_LLR)

    def retry(self, decided: State, attempt: Callable[..., State], *inputs: np.ndarray) -> State:
        if not (failed := np.flatnonzero(~decided[1])).size:
            return decided
        if len(failed) == len(decided[1]):
            values, passed = attempt(*inputs)
            return values.astype(decided[0].dtype, copy=False), passed
        values, passed = map(np.copy, decided)
        values[failed], passed[failed] = attempt(*(x[failed] for x in inputs))
        return values, passed

    def decode(
        self,
        layout: Layout,
        received: Received,
        coset: np.ndarray | None,
        sizes: Any = None,
        frozen: Frozen | None = None,
    ) -> State:
        soft = Received("llr", (self.demap(layout, received),)) if layout.modem else received
        layout = layout.for_logits if received.kind == "logits" else layout
        list_sizes = self._list_sizes[-1 if layout.needs_full_list else 0 :]
        bits, passed = self._try_lists(list_sizes, layout, soft, coset, frozen, sizes)
        if (special := _maybe_exact_or_silent(layout, received, bits)).size:
            own, own_coset, *own_code = _rows(special, received, coset, sizes, frozen)
            tables = tables_of(NUMPY, layout, *own_code)
            decided = (bits[special], passed[special])
            bits[special], passed[special] = amend_decisions(tables, own, own_coset, decided)
        return bits, passed

    def _try_lists(
        self,
        list_sizes: Sequence[int],
        layout: Layout,
        received: Received,
        coset: Any,
        frozen: Frozen | None,
        sizes: Any,
    ) -> State:
        def decode_group(rows: Any, layout: Layout, sizes: Any) -> State:
            group = *_rows(rows, received, coset, frozen), sizes
            bits, passed = self._run(layout, list_sizes[0], *group)
            for size in list_sizes[1:]:
                if (failed := np.flatnonzero(~passed)).size:
                    bits[failed], passed[failed] = self._run(layout, size, *_rows(failed, *group))
            return bits, passed

        return _by_group(decode_group, layout, sizes)

    def _run(
        self,
        layout: Layout,
        list_size: int,
        received: Received,
        coset: np.ndarray | None,
        frozen: Frozen | None,
        sizes: np.ndarray | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        total = len(received.parts[0])
        is_narrow = takes_narrow_lanes(self._arithmetic, layout, list_size)
        work = layout.num_symbols * (len(layout.sent) * list_size + layout.alphabet.leaves.size)
        per_vector = lanes_for(list_size).blocks
        chunk = max(_CALL_WORK // work // per_vector, 1) * per_vector

        def decoded(*own: Any) -> tuple[np.ndarray, np.ndarray]:
            bits, passed, is_coarse = self._decoder(list_size, is_narrow)(layout, *own)
            if self._arithmetic == "auto" and (again := np.flatnonzero(is_coarse)).size:
                exact = self._decoder(list_size, False)(layout, *_rows(again, *own))
                bits[again], passed[again], _ = exact
            return bits, passed

        blocks = received, coset, sizes, frozen
        if 0 < total <= chunk:  # one chunk needs no copies
            stop_if_abandoned()
            return decoded(*blocks)
        bits = np.empty((total, layout.k), np.uint8)
        passed = np.empty(total, bool)

        def decode_chunk(part: slice) -> None:
            bits[part], passed[part] = decoded(*_rows(part, *blocks))

        for_each_chunk(decode_chunk, total, chunk, threads=1)
        return bits, passed

    def _decoder(self, *key: Any) -> ListDecoder:
        return self._decoders.get(key) or self._decoders.setdefault(key, ListDecoder(*key))


def _rows(index: np.ndarray | slice, received: Received, *others: Any) -> Any:
    return received.rows(index), *(None if x is None else x[index] for x in others)


def _by_group(work: Callable[..., State], layout: Layout, sizes: np.ndarray | None) -> State:
    """`work(rows, layout, sizes)` is one call of the kernels."""
    groups = layout.groups(sizes)
    if len(groups) == 1:
        return work(slice(None), *groups[0][1:])
    results = [work(_as_slice(rows), *group) for rows, *group in groups]
    total = sum(len(rows) for rows, *_ in groups)
    joined = tuple(np.empty((total, *x.shape[1:]), x.dtype) for x in results[0])
    for (rows, *_), result in zip(groups, results, strict=True):
        for whole, part in zip(joined, result, strict=True):
            whole[rows] = part
    return joined


def _as_slice(rows: np.ndarray) -> np.ndarray | slice:
    """Ascending `rows` that follow one another need no copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == len(rows) - 1 else rows


def _maybe_exact_or_silent(layout: Layout, received: Received, bits: np.ndarray) -> np.ndarray:
    """A quick test that lets through every block whose decision could change."""
    if received.kind != "symbols":
        return np.arange(len(bits))
    is_special = _is_faint_or_exact(layout, received, slice(None), 0)
    if (rows := np.flatnonzero(is_special)).size:
        middle, last = (_is_faint_or_exact(layout, received, rows, share) for share in (0.5, 1))
        is_special[rows] = middle & last
    if (rows := np.flatnonzero(~bits[:, :32].any(axis=1))).size:  # a repair leaves leading zeros
        is_special[rows] |= ~bits[rows].any(axis=1)
    if not layout.check_matrix.size:  # nothing else would notice a partial erasure
        heard = np.abs(received.parts[0]) ** 2 * received.parts[1] > 2 * FAINTEST_SAMPLE
        is_special |= heard.sum(axis=1) * layout.sent_alphabet.num_levels < layout.k
    return np.flatnonzero(is_special)


def _is_faint_or_exact(
    layout: Layout, received: Received, rows: np.ndarray | slice, share: float
) -> np.ndarray:
    """Of the one sample that lies this `share` of the way through each block."""
    y, precision = (x[rows, min(int(share * x.shape[1]), x.shape[1] - 1)] for x in received.parts)
    is_faint = (y.real * y.real + y.imag * y.imag) * precision <= 2 * FAINTEST_SAMPLE
    return is_faint | (np.searchsorted(_around_points(layout.sent_alphabet), y.real) & 1 == 1)


@lru_cache(maxsize=128)
def _around_points(alphabet: Alphabet) -> np.ndarray:
    """The ends of short intervals around the points' real parts, in ascending order."""
    centres = np.unique(alphabet.points.real)
    apart = np.diff(centres) > 2e-5
    ends = centres[np.append(True, apart)] - 1e-5, centres[np.append(apart, True)] + 1e-5
    return np.ravel(ends, "F").astype(np.float32)
