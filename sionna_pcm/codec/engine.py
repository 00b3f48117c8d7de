"""Checks the arrays of one code or family, and takes them through the transport in chunks."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ..backends.native.backend import NativeBackend
from ..backends.native.encoder import look_up
from ..backends.native.list_decoder import lanes_for
from ..backends.native.scratch import SamplesOutOfRange
from ..code.crc import warn_of_early_stops
from ..inputs import checks, signals
from ..transport import whole_codes as transport
from ..transport.ops import NUMPY
from ..transport.received import LARGEST_LLR, Received
from ..transport.repair import checked_repair, repair_bits
from ..transport.sources import Code, source_of
from .chunks import in_chunks

SLOW_LIST = 32  # and longer ones

Results = tuple[np.ndarray, ...]  # as from `transport.decode`
Rows = slice | np.ndarray
Versions = Sequence[int] | None


class Engine:
    """The arguments of its methods are those of `Codec`'s."""

    def __init__(
        self, code: Code, list_size: int, adaptive: bool, threads: int, arithmetic: str
    ) -> None:
        self.source = source_of(code)
        if adaptive and code.crc_degree is None:
            raise ValueError("adaptive=True needs a code with a CRC, got crc_degree=None")
        self._list_size = list_size
        self._adaptive = adaptive
        self._threads = threads
        list_sizes = transport.list_sizes(list_size, adaptive)
        warn_of_early_stops(self.source.check_bits, list_sizes)
        self._backend = NativeBackend(list_sizes, arithmetic)
        self._watch = self.source.watch(list_size)

    def encode(
        self, bits: ArrayLike, rv: Versions, sizes: ArrayLike | None, as_labels: bool = False
    ) -> np.ndarray:
        source = self.source
        versions = source.versions(rv, to_decode=False)
        payloads, block_sizes, batch = self._payloads(bits, sizes)
        trailing = source.trailing_shape("symbols", versions).values()
        points = source.points.astype(np.complex64)
        symbols = np.empty((len(payloads), prod(trailing)), np.int32 if as_labels else points.dtype)

        def encode_chunk(rows: Rows, sizes: np.ndarray | None) -> None:
            used = self._used(payloads[rows], sizes)
            labels = transport.encode(self._backend, source, used, versions or (0,), sizes)
            if as_labels:
                symbols[rows] = labels
            elif sizes is None:  # the rows follow one another, and are written in place
                look_up(labels, points, symbols[rows])
            else:
                numbers = source.point_numbers(NUMPY, labels, sizes)
                symbols[rows] = look_up(numbers, points, np.empty(labels.shape, points.dtype))

        self._for_chunks(encode_chunk, symbols.shape, block_sizes)
        return symbols.reshape(*batch, *trailing)

    def repair_bits(
        self, bits: ArrayLike, sizes: ArrayLike | None, fitting: ArrayLike | None
    ) -> np.ndarray:
        source = self.source
        payloads, block_sizes, batch = self._payloads(bits, sizes)
        if not source.check_repair(fitting=fitting):
            raise TypeError("fitting must be given, got none")
        block_fitting = source.code.fitting_per_block(fitting, block_sizes, batch)
        repair = np.empty((len(payloads), source.repair_size), np.uint8)

        def repair_chunk(rows: Rows, sizes: np.ndarray | None) -> None:
            used = self._used(payloads[rows], sizes)
            repair[rows] = repair_bits(self._backend, source, used, sizes, block_fitting[rows])

        self._for_chunks(repair_chunk, repair.shape, block_sizes)
        return repair.reshape(*batch, source.repair_size)

    def _payloads(
        self, bits: ArrayLike, sizes: ArrayLike | None
    ) -> tuple[np.ndarray, np.ndarray | None, tuple[int, ...]]:
        """`bits` and `sizes` with one batch axis, and the leading dimensions."""
        source = self.source
        payloads = checks.as_array(bits)
        signals.check_numeric("bits", payloads, "biuf")
        batch = signals.batch_shape("bits", payloads.shape, {source.k_name: source.k})
        return payloads.reshape(-1, source.k), source.sizes_per_block(sizes, batch), batch

    def _used(self, bits: np.ndarray, sizes: np.ndarray | None) -> np.ndarray:
        if not signals.are_plain_bits(bits):  # padding may hold anything
            bits = self.source.unpadded(NUMPY, bits, sizes)
            signals.check_bits("bits", bits)
        return bits

    def decode(
        self,
        kind: str,
        soft: str | None,
        rv: Versions,
        values: ArrayLike,
        no: ArrayLike | None = None,
        sizes: ArrayLike | None = None,
        fitting: ArrayLike | None = None,
        repair: ArrayLike | None = None,
    ) -> Results:
        """From any `kind` of input to the bits and the status, and with `soft` also logits."""
        source = self.source
        received = checks.as_array(values)
        width = source.width(source.check_input_type(kind))
        versions = source.versions(rv, to_decode=True)
        if kind == "symbols":
            signals.check_numeric("y", received, "iufc")
            signals.check_symbol_type(received.dtype.kind == "c" or source.is_real, received.dtype)
        else:
            signals.check_numeric(kind, received, "iuf")
        trailing = source.trailing_shape(kind, versions)
        batch = signals.batch_shape("y" if kind == "symbols" else kind, received.shape, trailing)
        blocks = received.reshape(-1, prod(trailing.values()))
        variances = _variances(no, received.shape, len(batch)) if kind == "symbols" else None
        block_sizes = source.sizes_per_block(sizes, batch)
        repaired = checked_repair(source, block_sizes, batch, fitting, repair)
        results = [np.empty((len(blocks), source.k), np.uint8), np.empty(len(blocks), bool)]
        if soft:
            results.append(np.empty((len(blocks), source.soft_size(soft)), np.float32))
        decode = partial(transport.decode, self._backend, source, rv=versions or (0,), soft=soft)

        def decode_chunk(rows: Rows, sizes: np.ndarray | None) -> None:
            known = tuple(part[rows] for part in repaired)
            is_repaired = known and (known[0] < sizes).any()
            run = partial(decode, sizes=sizes, repaired=known if is_repaired else ())
            if variances is None:
                parts = run(_bounded_values(kind, blocks[rows], width))
            else:
                parts = self._from_symbols(run, blocks[rows], variances[rows])
            for result, part in zip(results, parts, strict=True):
                result[rows] = part

        is_slow = self._list_size >= SLOW_LIST and not self._adaptive
        self._for_chunks(decode_chunk, blocks.shape, block_sizes, bool(soft), is_slow)
        if not (repaired and kind == "symbols"):  # its sender counts on failures
            self._watch.note(kind, versions, results[1], blocks, variances, block_sizes)
        return tuple(result.reshape((*batch, *result.shape[1:])) for result in results)

    def _from_symbols(
        self, decode: Callable[[Received], Results], y: np.ndarray, no: np.ndarray
    ) -> Results:
        is_plain = y.shape[1] == self.source.num_symbols and self.source.num_blocks == 1
        if not is_plain:
            no = no.repeat(y.shape[1] // no.shape[1], axis=1)
        precision = signals.sinr_of(no).astype(np.float32)
        if is_plain and y.dtype == np.complex64:
            with suppress(SamplesOutOfRange):  # the kernel checks them at no cost
                return decode(Received("symbols", (y, precision)))
        return decode(Received("symbols", (signals.bounded_samples(y, no), precision)))

    def blocks_a_vector(self, is_soft: bool = False) -> int:
        lanes = lanes_for(1 if self._adaptive or is_soft else self._list_size)
        return -(-lanes.blocks // self.source.num_blocks)

    def _for_chunks(
        self,
        work: Callable[[Rows, np.ndarray | None], None],
        shape: tuple[int, ...],
        sizes: np.ndarray | None,
        is_soft: bool = False,
        is_slow: bool = False,
    ) -> None:
        """A family's blocks go in the order of their bands."""
        order = self.source.order(sizes)

        def run(chunk: slice) -> None:
            if order is None or sizes is None:
                work(chunk, None)
            else:
                work(order[chunk], sizes[order[chunk]])

        in_chunks(run, shape[0], shape[1], self._threads, self.blocks_a_vector(is_soft), is_slow)


def _variances(no: ArrayLike | None, shape: tuple[int, ...], batch_axes: int) -> np.ndarray:
    """For symbols of `shape`, with one batch axis. A variance that all symbols share stays one."""
    variances = checks.as_array(no)
    signals.check_numeric("no", variances, "iuf")
    signals.check_no(variances)
    variances = signals.expand_no(variances, shape)
    variances = np.broadcast_to(variances, shape[:-1] + variances.shape[-1:])
    return variances.reshape(-1, prod(variances.shape[batch_axes:]))


def _bounded_values(kind: str, values: np.ndarray, width: int) -> Received:
    bounded = values.astype(np.result_type(values, np.float32))
    bounded.clip(-LARGEST_LLR, LARGEST_LLR, out=bounded)
    if np.isnan(bounded.max()):
        raise ValueError(f"{kind} {signals.SOFT_RULE}, got nan")
    if kind == "logits":  # so that a common offset does not swamp the prior
        by_symbol = bounded.reshape(-1, width)
        by_symbol -= by_symbol.max(axis=1, keepdims=True)
    return Received(kind, (bounded.astype(np.float32, copy=False),), width)
