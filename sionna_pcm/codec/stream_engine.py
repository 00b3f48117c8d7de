"""Checks the arrays of a `StreamCode`, and takes them through its streams' engines in chunks."""

from collections.abc import Callable
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ..code.stream_code import StreamCode
from ..inputs import checks, signals
from ..streams import cancelling
from ..streams.kernel import factorise
from ..streams.vectors import Vectors
from ..streams.watch import StreamWatch
from ..transport.failure_watch import unwatched
from ..transport.ops import NUMPY
from .chunks import in_chunks
from .engine import SLOW_LIST, Engine, Rows

_MATRIX_VALUES_A_SYMBOL = 8  # weigh as much in a chunk as one symbol of a stream


class _NativeCoder:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.k = engine.source.k

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return self.engine.encode(bits, None, None)

    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with unwatched():  # a stream may fail for the sake of an earlier one
            bits, passed = self.engine.decode("symbols", None, None, y, no)
        return bits, passed


class StreamEngine:
    """The arguments of its methods are those of `Codec`'s."""

    def __init__(
        self, code: StreamCode, list_size: int, adaptive: bool, threads: int, arithmetic: str
    ) -> None:
        self.code = code
        self._threads = threads
        self._is_slow = list_size >= SLOW_LIST and not adaptive
        engines = (
            Engine(stream, list_size, adaptive, 1, arithmetic) for stream in code._sent_codes
        )
        self._coders = list(map(_NativeCoder, engines))
        self._watch = StreamWatch(code)

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """To [..., S, N]."""
        code = self.code
        payloads = checks.as_array(bits)
        signals.check_numeric("bits", payloads, "biuf")
        batch = signals.batch_shape("bits", payloads.shape, {"k": code.k})
        payloads = payloads.reshape(-1, code.k)
        x = np.empty((len(payloads), code.num_streams, code.num_symbols), np.complex64)

        def encode_chunk(rows: slice) -> None:
            x[rows] = cancelling.encode(NUMPY, code._placement, self._coders, payloads[rows])

        self._in_chunks(encode_chunk, len(x), code.num_streams)
        return x.reshape(*batch, *x.shape[1:])

    def decode(self, vectors: Vectors) -> tuple[np.ndarray, np.ndarray]:
        """The `vectors` are lined up, with any leading dimensions."""
        code = self.code
        batch = vectors.y.shape[:-2]
        bits = np.empty((prod(batch), code.k), np.uint8)
        statuses = np.empty((len(bits), len(self._coders)), bool)

        def stages_of(rows: Rows) -> list[cancelling.Stage]:
            return factorise(code._placement, Vectors(*(_rows(x, batch, rows) for x in vectors)))

        def decode_chunk(rows: slice) -> None:
            bits[rows], passed = cancelling.decode(NUMPY, self._coders, stages_of(rows))
            statuses[rows] = np.transpose(passed)

        matrix_values = sum(prod(x.shape[len(batch) + 1 :]) for x in vectors)
        values = max(len(self._coders), matrix_values // _MATRIX_VALUES_A_SYMBOL)
        self._in_chunks(decode_chunk, len(bits), values, self._is_slow)
        self._watch.note(statuses, stages_of)
        return bits.reshape(*batch, code.k), statuses.all(axis=1).reshape(batch)

    def _in_chunks(
        self, work: Callable[[slice], None], blocks: int, values: int, is_slow: bool = False
    ) -> None:
        """`values` counts for each vector."""
        filling = max(coder.engine.blocks_a_vector() for coder in self._coders)
        in_chunks(work, blocks, values * self.code.num_symbols, self._threads, filling, is_slow)


def _rows(array: np.ndarray, batch: tuple[int, ...], rows: Rows) -> np.ndarray:
    """These blocks, of an array whose first dimensions broadcast to `batch`. No more is copied."""
    leading = array.shape[: len(batch)]
    trailing = array.shape[len(batch) :]
    if leading == batch and (array.flags.c_contiguous or len(batch) < 2):
        return array.reshape(-1, *trailing)[rows]
    if prod(leading) == 1:
        return array.reshape(1, *trailing)
    numbers = np.arange(*rows.indices(prod(batch))) if isinstance(rows, slice) else rows
    return np.broadcast_to(array, batch + trailing)[np.unravel_index(numbers, batch)]
