"""The native kernels as a back end for whole codes."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...code.layout import Layout
from ...constellations.alphabet import Alphabet
from ...threads import for_each_chunk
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
    encode = staticmethod(encode_linear)
    cancel = staticmethod(cancel)

    def __init__(self, list_sizes: tuple[int, ...] = (), arithmetic: str = "float32") -> None:
        self._list_sizes, self._arithmetic = list_sizes, arithmetic
        self._decoders: dict[tuple[int, bool], ListDecoder] = {}

    @property
    def list_size(self) -> int:
        return self._list_sizes[-1]

    @cached_property
    def rungs(self) -> list["NativeBackend"]:
        return [NativeBackend((size,), self._arithmetic) for size in self._list_sizes]

    def search(
        self, layout: Layout, list_size: int, llr: np.ndarray | None, coset: np.ndarray
    ) -> np.ndarray:
        if llr is None:
            erased = np.zeros(coset.shape, np.complex64), np.zeros((len(coset), 1), np.float32)
            received = Received("symbols", erased)
        else:
            received = Received("llr", (np.broadcast_to(llr, coset.shape),))
        return self._run(layout, list_size, received, coset, None)[0]

    def demap(self, layout: Layout, received: Received) -> np.ndarray:
        layout = layout.for_logits if received.kind == "logits" else layout
        is_llr = received.kind == "llr"
        llr = received.parts[0] if is_llr else demap_bits(layout.sent_alphabet, received)
        return llr.clip(-LARGEST_LLR, LARGEST_LLR)

    def retry(self, decided: State, attempt: Callable[..., State], *inputs: np.ndarray) -> State:
        if not (failed := np.flatnonzero(~decided[1])).size:
            return decided
        values, passed = map(np.copy, decided)
        values[failed], passed[failed] = attempt(*(x[failed] for x in inputs))
        return values, passed

    def decode(
        self, layout: Layout, received: Received, coset: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        soft = Received("llr", (self.demap(layout, received),)) if layout.modem else received
        layout = layout.for_logits if received.kind == "logits" else layout
        bits, passed = self.try_lists(layout, soft, coset)
        if (special := maybe_exact_or_silent(layout, received, bits)).size:
            decided = bits[special], passed[special]
            own, own_coset = _rows(special, received, coset)
            bits[special], passed[special] = amend_decisions(NUMPY, layout, own, own_coset, decided)
        return bits, passed

    def try_lists(
        self,
        layout: Layout,
        received: Received,
        coset: np.ndarray | None,
        sizes: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The list decoder's own decisions. A family's layout needs the blocks' `sizes`."""
        first, *others = self._list_sizes[-1 if layout.needs_full_list else 0 :]
        bits, passed = self._run(layout, first, received, coset, sizes)
        for size in others:
            if (failed := np.flatnonzero(~passed)).size:
                own = _rows(failed, received, coset, sizes)
                bits[failed], passed[failed] = self._run(layout, size, *own)
        return bits, passed

    def _run(
        self,
        layout: Layout,
        list_size: int,
        received: Received,
        coset: np.ndarray | None,
        sizes: np.ndarray | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        total = len(received.parts[0])
        is_narrow = takes_narrow_lanes(self._arithmetic, layout, list_size)
        work = layout.num_symbols * (len(layout.sent) * list_size + layout.alphabet.leaves.size)
        per_vector = lanes_for(list_size).blocks
        bits, passed = np.empty((total, layout.k), np.uint8), np.empty(total, bool)

        def decode_chunk(part: slice) -> None:
            own = _rows(part, received, coset, sizes)
            bits[part], passed[part], is_coarse = self._decoder(list_size, is_narrow)(layout, *own)
            if self._arithmetic == "auto" and (again := np.flatnonzero(is_coarse)).size:
                exact = self._decoder(list_size, False)(layout, *_rows(again, *own))
                bits[part][again], passed[part][again], _ = exact

        chunk = max(_CALL_WORK // work // per_vector, 1) * per_vector
        for_each_chunk(decode_chunk, total, chunk, threads=1)
        return bits, passed

    def _decoder(self, *key: Any) -> ListDecoder:
        return self._decoders.get(key) or self._decoders.setdefault(key, ListDecoder(*key))


def _rows(index: np.ndarray | slice, received: Received, *others: np.ndarray | None) -> Any:
    return received.rows(index), *(None if x is None else x[index] for x in others)


def maybe_exact_or_silent(layout: Layout, received: Received, bits: np.ndarray) -> np.ndarray:
    """A quick test that lets through every block whose decision could change."""
    if received.kind != "symbols":
        return np.arange(len(bits))
    y, precision = (part[:, [0, part.shape[1] // 2, -1]] for part in received.parts)
    faint = (y.real * y.real + y.imag * y.imag) * precision <= 2 * FAINTEST_SAMPLE
    near = np.searchsorted(_around_points(layout.sent_alphabet), y.real) & 1 == 1
    first, middle, last = (faint | near).T
    return np.flatnonzero((first & middle & last) | ~bits[:, :32].any(axis=1))


@lru_cache(maxsize=128)
def _around_points(alphabet: Alphabet) -> np.ndarray:
    """The ends of short intervals around the points' real parts, in ascending order."""
    centres = np.unique(alphabet.points.real)
    apart = np.diff(centres) > 2e-5
    ends = centres[np.append(True, apart)] - 1e-5, centres[np.append(apart, True)] + 1e-5
    return np.ravel(ends, "F").astype(np.float32)
