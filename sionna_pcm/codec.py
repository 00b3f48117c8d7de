"""Encoding and decoding with NumPy arrays, without a framework."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import prod
from typing import Any

import numpy as np

from .backends.native.arithmetic import check_arithmetic
from .backends.native.backend import NativeBackend
from .backends.native.encoder import look_up
from .backends.native.list_decoder import lanes_for
from .backends.native.scratch import SamplesOutOfRange
from .code.crc import warn_of_early_stops
from .inputs import checks, signals
from .threads import for_each_chunk, thread_count
from .transport import whole_codes as transport
from .transport.ops import NUMPY
from .transport.polar import label_weights
from .transport.received import LARGEST_LLR, Received
from .transport.repair import checked_repair, repair_bits
from .transport.sources import Code, source_of

_CHUNK_VALUES = 1 << 18
# Slow chunks may be smaller, so that threads end together even on cores of unequal speed.
_CHUNKS_PER_THREAD, _SLOW_CHUNKS_PER_THREAD, _SLOW_CHUNK_VALUES, _SLOW_LIST = 4, 16, 1 << 15, 32

Decoded = tuple[np.ndarray, np.ndarray]
Results = tuple[np.ndarray, ...]  # as from `transport.decode`


class Codec:
    """The encoder and the CRC-aided list decoder of a code, on NumPy arrays.

    It is safe to share among threads. With `rv`, a list of redundancy versions, every method has
    an axis of that length before the symbols or coded bits.

    On a `CodeFamily`, the methods take `sizes`, and k is its `max_k`: bits past a
    block's payload are ignored, and decoded as zeros. Sizes that are all zero send silence, and
    give a false status.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    list_size : int, 1 to 1024
    adaptive : bool
        Try list sizes 1, 4, 32 and 256 first, and go on only where the CRC fails.
    num_threads : int or None
        By default, every core. The results do not depend on it.
    arithmetic : "auto", "float32" or "int16"
        Of the list decoder. "auto" takes 16-bit integers where they are faster.

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> codec = pcm.Codec(pcm.construct(100, 64, "16qam"))
    >>> bits = np.random.default_rng(0).integers(2, size=(3, 100))
    >>> decoded, crc_status = codec.decode(codec.encode(bits) + 0.05, no=0.1)
    >>> bool((decoded == bits).all()), crc_status.tolist()
    (True, [True, True, True])
    """

    def __init__(
        self,
        code: Code,
        list_size: int = 32,
        adaptive: bool = False,
        num_threads: int | None = None,
        *,
        arithmetic: str = "auto",
    ) -> None:
        self._source = source_of(code)
        self._list_size = checks.integer("list_size", list_size, 1, checks.MAX_LIST_SIZE)
        self._adaptive = checks.flag("adaptive", adaptive)
        if adaptive and code.crc_degree is None:
            raise ValueError("adaptive=True needs a code with a CRC, got crc_degree=None")
        self._arithmetic = check_arithmetic(arithmetic)
        self._requested_threads = num_threads
        self._threads = thread_count("num_threads", num_threads)
        list_sizes = transport.list_sizes(self._list_size, self._adaptive)
        warn_of_early_stops(self._source.check_bits, list_sizes)
        self._backend = NativeBackend(list_sizes, self._arithmetic)
        self._watch = self._source.watch(self._list_size)

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._source.code

    @property
    def list_size(self) -> int:
        """The longest list."""
        return self._list_size

    @property
    def adaptive(self) -> bool:
        """Whether shorter lists are tried first."""
        return self._adaptive

    @property
    def arithmetic(self) -> str:
        """ "auto", "float32" or "int16"."""
        return self._arithmetic

    def encode(
        self, bits: Any, rv: Sequence[int] | None = None, *, sizes: Any = None
    ) -> np.ndarray:
        """Map payloads to symbols.

        Parameters
        ----------
        bits : [..., k] of 0 and 1
        rv : list of redundancy versions, optional
        sizes : int [..., m], for a family
            One row, or one for each of the leading dimensions of `bits`.

        Returns
        -------
        x : complex64 [..., num_symbols], or with `rv` [..., len(rv), num_symbols]
        """
        return self._encode(bits, rv, sizes, self._source.points.astype(np.complex64))

    def decode(
        self,
        y: Any,
        no: Any,
        rv: Sequence[int] | None = None,
        *,
        sizes: Any = None,
        fitting: Any = None,
        repair: Any = None,
    ) -> Decoded:
        """Demap and decode received symbols.

        Parameters
        ----------
        y : complex [..., num_symbols], or with `rv` [..., len(rv), num_symbols]
        no : the complex noise variance
            A scalar, or the leading dimensions of `y`, up to one value a symbol. Infinity marks
            an erasure.
        rv : list of redundancy versions, optional
            A repeated version is combined. None below the highest may be missing.
        sizes : as for `encode`
        fitting, repair : for a family, optional
            As for and from `repair_bits`. Those bits are then known, and the whole payload returns.

        Returns
        -------
        bits : uint8 [..., k]
        crc_status : bool [...]
            For a code without CRC, true unless the block holds no information.
        """
        bits, passed = self._decode_symbols(y, no, rv, None, sizes, fitting, repair)
        return bits, passed

    def repair_bits(self, bits: Any, *, sizes: Any = None, fitting: Any = None) -> np.ndarray:
        """The bits that a family's blocks had too many.

        Parameters
        ----------
        bits, sizes : as for `encode`
        fitting : int [..., m]
            The sizes that would have got through, as from `CodeFamily.fitting`. They are nowhere
            above `sizes`, and equal them for a block that needs no repair.

        Returns
        -------
        repair : uint8 [..., max_k + the CRC's bits]
            The values at the positions that `sizes` has and `fitting` lacks, then zeros. They go
            level by level, each from its least reliable position on.

        Examples
        --------
        >>> import sionna_pcm as pcm
        >>> codec, bits = pcm.Codec(pcm.CodeFamily(64, "qpsk")), np.ones(112)
        >>> rows = {"sizes": [50, 64], "fitting": [10, 40]}
        >>> y = codec.encode(bits, sizes=rows["sizes"]) * (np.arange(64) < 50)
        >>> repair = codec.repair_bits(bits, **rows)
        >>> int(codec.decode(y, 0.3, **rows, repair=repair)[0].sum())
        98
        """
        source, (payloads, sizes, batch) = self._source, self._payloads(bits, sizes)
        if not source.check_repair(fitting=fitting):
            raise TypeError("fitting must be given, got none")
        fitting = source.code.fitting_per_block(fitting, sizes, batch)
        found = np.empty((len(payloads), source.repair_size), np.uint8)

        def repair_chunk(rows: Any, sizes: Any) -> None:
            own = self._used(payloads[rows], sizes), sizes, fitting[rows]
            found[rows] = repair_bits(self._backend, source, *own)

        self._for_chunks(repair_chunk, *found.shape, None, sizes)
        return found.reshape(*batch, source.repair_size)

    def decode_llr(
        self, llr: Any, rv: Sequence[int] | None = None, *, sizes: Any = None
    ) -> Decoded:
        """Decode bit LLRs. The code must be unshaped BICM, or have one bit a symbol.

        Parameters
        ----------
        llr : [..., n], or with `rv` [..., len(rv), n]
            log P(1)/P(0), as from Sionna's `Demapper` and detectors. 0 and ±inf are valid.
        rv, sizes : as for `decode`

        Returns
        -------
        bits, crc_status : as from `decode`

        Examples
        --------
        >>> import sionna_pcm as pcm
        >>> codec = pcm.Codec(pcm.construct(4, 32, "bpsk"))
        >>> codec.decode_llr(-4 * codec.encode([1, 0, 1, 1]).real / 0.5)[0]
        array([1, 0, 1, 1], dtype=uint8)
        """
        bits, passed = self._decode_values("llr", llr, rv, None, sizes)
        return bits, passed

    def decode_logits(
        self,
        logits: Any,
        rv: Sequence[int] | None = None,
        *,
        sizes: Any = None,
        fitting: Any = None,
        repair: Any = None,
    ) -> Decoded:
        """Decode symbol logits, for any code, or a family of one constellation.

        Parameters
        ----------
        logits : [..., num_symbols, 2^m], or with `rv` [..., len(rv), num_symbols, 2^m]
            In label order and without the shaping prior, as from Sionna's `SymbolDemapper`.
        rv, sizes, fitting, repair : as for `decode`

        Returns
        -------
        bits, crc_status : as from `decode`
        """
        bits, passed = self._decode_values("logits", logits, rv, None, sizes, fitting, repair)
        return bits, passed

    def posterior(self, llr: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Decode bit LLRs, with soft output. The code must be one that `decode_llr` takes.

        Parameters
        ----------
        llr : [..., n], as for `decode_llr`

        Returns
        -------
        logits : float32 [..., n]
            The a-posteriori log P(1)/P(0) of the coded bits, in the order of `llr` and within
            ±20. Where the decoded word is more likely right than not, their signs are that word.
        bits, crc_status : as from `decode`

        Examples
        --------
        >>> import sionna_pcm as pcm
        >>> codec = pcm.Codec(pcm.construct(4, 32, "bpsk"))
        >>> x = codec.encode([1, 0, 1, 1]).real
        >>> logits, bits, crc_status = codec.posterior(np.where(np.arange(32) < 3, 0, -2 * x))
        >>> bool((logits * x < -5).all())
        True
        """
        self._source.check_can("soft", "give soft output")
        bits, passed, logits = self._decode_values("llr", llr, None, "coded", None)
        return logits, bits, passed

    def rnti(self, llr: Any) -> np.ndarray:
        """Whom a DCI is for. The code must be `construct_control(k, n, "dci", rnti=None)`.

        Parameters
        ----------
        llr : [..., n], as for `decode_llr`

        Returns
        -------
        rnti : int32 [...]
            The mask on the CRC of the word that `decode_llr` finds, or -1 where that fails.

        Examples
        --------
        >>> import sionna_pcm as pcm
        >>> sender, listener = (
        ...     pcm.Codec(pcm.construct_control(12, 108, "dci", rnti=rnti)) for rnti in (77, None)
        ... )
        >>> int(listener.rnti(-4 * sender.encode([1] * 12).real))
        77
        """
        if not (count := self._source.masked_bits):
            raise ValueError(f"code must be a DCI made with rnti=None to find one, got {self.code}")
        _, passed, mask = self._decode_values("llr", llr, None, "mask", None)
        return np.where(passed, mask @ label_weights(count), -1).astype(np.int32)

    def _encode(self, bits: Any, rv: Any, sizes: Any, points: np.ndarray | None) -> np.ndarray:
        """Symbols, or without `points` labels."""
        source, versions = self._source, self._source.versions(rv, to_decode=False)
        payloads, sizes, batch = self._payloads(bits, sizes)
        trailing = source.trailing_shape("symbols", versions).values()
        symbols = np.empty(
            (len(payloads), prod(trailing)), np.int32 if points is None else points.dtype
        )

        def encode_chunk(rows: Any, sizes: Any) -> None:
            used = self._used(payloads[rows], sizes)
            labels = transport.encode(self._backend, source, used, versions or (0,), sizes)
            if points is None:
                symbols[rows] = labels
            elif sizes is None:  # the rows follow one another, and are written in place
                look_up(labels, points, symbols[rows])
            else:
                numbers = source.point_numbers(NUMPY, labels, sizes)
                symbols[rows] = look_up(numbers, points, np.empty(labels.shape, points.dtype))

        self._for_chunks(encode_chunk, *symbols.shape, None, sizes)
        return symbols.reshape(*batch, *trailing)

    def _payloads(self, bits: Any, sizes: Any) -> tuple[np.ndarray, Any, tuple[int, ...]]:
        """`bits` and `sizes` with one batch axis, and the leading dimensions."""
        source, bits = self._source, checks.as_array(bits)
        signals.check_numeric("bits", bits, "biuf")
        batch = signals.batch_shape("bits", bits.shape, {source.k_name: source.k})
        return bits.reshape(-1, source.k), source.sizes_per_block(sizes, batch), batch

    def _used(self, bits: np.ndarray, sizes: Any) -> np.ndarray:
        if not signals.are_plain_bits(bits):  # padding may hold anything
            signals.check_bits("bits", bits := self._source.unpadded(NUMPY, bits, sizes))
        return bits

    def _decode_symbols(
        self, y: Any, no: Any, rv: Any, soft: str | None, sizes: Any, *repair: Any
    ) -> Results:
        source, y, no = self._source, checks.as_array(y), checks.as_array(no)
        versions = source.versions(rv, to_decode=True)
        signals.check_numeric("y", y, "iufc")
        signals.check_symbol_type(y.dtype.kind == "c" or source.is_real, y.dtype)
        batch = signals.batch_shape("y", y.shape, source.trailing_shape("symbols", versions))
        signals.check_numeric("no", no, "iuf")
        signals.check_no(no)
        no, size = signals.expand_no(no, y.shape), prod(y.shape[len(batch) :])
        no = np.broadcast_to(no, y.shape[:-1] + no.shape[-1:])
        blocks, variances = y.reshape(-1, size), no.reshape(-1, prod(no.shape[len(batch) :]))
        is_plain = size == source.num_symbols and source.num_blocks == 1
        sizes = source.sizes_per_block(sizes, batch)

        def decode_chunk(rows: Any, decode: Callable[[Received], Results]) -> Results:
            own = variances[rows]
            own = own if is_plain else own.repeat(size // own.shape[1], axis=1)
            precision = signals.sinr_of(own).astype(np.float32)
            if is_plain and blocks.dtype == np.complex64:
                with suppress(SamplesOutOfRange):
                    return decode(Received("symbols", (blocks[rows], precision)))
            return decode(
                Received("symbols", (signals.bounded_samples(blocks[rows], own), precision))
            )

        repaired = checked_repair(source, sizes, batch, *repair)
        results = self._in_chunks(decode_chunk, batch, size, versions, soft, sizes, repaired)
        if not repaired:  # its sender counts on failures
            self._watch.note("symbols", versions, results[1], blocks, variances, sizes)
        return results

    def _decode_values(
        self, kind: str, values: Any, rv: Any, soft: str | None, sizes: Any, *repair: Any
    ) -> Results:
        source, values = self._source, checks.as_array(values)
        width, versions = source.width(source.check_input_type(kind)), source.versions(rv, True)
        signals.check_numeric(kind, values, "iuf")
        trailing = source.trailing_shape(kind, versions)
        batch, size = signals.batch_shape(kind, values.shape, trailing), prod(trailing.values())
        blocks, sizes = values.reshape(-1, size), source.sizes_per_block(sizes, batch)

        def decode_chunk(rows: Any, decode: Callable[[Received], Results]) -> Results:
            bounded = blocks[rows].astype(np.result_type(blocks, np.float32))
            bounded.clip(-LARGEST_LLR, LARGEST_LLR, out=bounded)
            if np.isnan(bounded.max()):
                raise ValueError(f"{kind} {signals.SOFT_RULE}, got nan")
            if kind == "logits":  # so that a common offset does not swamp the prior
                by_symbol = bounded.reshape(-1, width)
                by_symbol -= by_symbol.max(axis=1, keepdims=True)
            return decode(Received(kind, (bounded.astype(np.float32, copy=False),), width))

        repaired = checked_repair(source, sizes, batch, *repair)
        results = self._in_chunks(decode_chunk, batch, size, versions, soft, sizes, repaired)
        self._watch.note(kind, versions, results[1], blocks, None, sizes)
        return results

    def _in_chunks(
        self,
        decode_chunk: Callable[..., Results],
        batch: tuple[int, ...],
        size: int,
        versions: tuple[int, ...] | None,
        soft: str | None,
        sizes: np.ndarray | None,
        repaired: Results,
    ) -> Results:
        source, total = self._source, prod(batch)
        results = [np.empty((total, source.k), np.uint8), np.empty(total, bool)]
        if soft:
            results.append(np.empty((total, source.soft_size(soft)), np.float32))
        decode = partial(transport.decode, self._backend, source, rv=versions or (0,), soft=soft)

        def store(rows: Any, sizes: Any) -> None:
            own = tuple(x[rows] for x in repaired)
            own = own if own and (own[0] < sizes).any() else ()
            parts = decode_chunk(rows, partial(decode, sizes=sizes, repaired=own))
            for result, part in zip(results, parts, strict=True):
                result[rows] = part

        is_slow = self._list_size >= _SLOW_LIST and not self._adaptive
        self._for_chunks(store, total, size, soft, sizes, is_slow)
        return tuple(result.reshape((*batch, *result.shape[1:])) for result in results)

    def _for_chunks(
        self,
        work: Callable[..., None],
        total: int,
        row_size: int,
        soft: str | None,
        sizes: Any,
        is_slow: bool = False,
    ) -> None:
        """Chunks that stay in the cache, give every thread some, and fill whole vectors."""
        rows, order = _CHUNK_VALUES // row_size, self._source.order(sizes)
        if self._threads > 1:
            rows = min(rows, total // (_CHUNKS_PER_THREAD * self._threads))
        if self._threads > 1 and is_slow:
            share = total // (_SLOW_CHUNKS_PER_THREAD * self._threads)
            rows = min(rows, max(share, _SLOW_CHUNK_VALUES // row_size))
        lanes = lanes_for(1 if self._adaptive or soft else self._list_size)
        whole = -(-lanes.blocks // self._source.num_blocks)

        def run(chunk: slice) -> None:
            work(chunk, None) if order is None else work(order[chunk], sizes[order[chunk]])

        for_each_chunk(run, total, max(rows - rows % whole, whole), self._threads)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Codec, arithmetic=self._arithmetic), (
            self.code,
            self._list_size,
            self._adaptive,
            self._requested_threads,
        )

    def __repr__(self) -> str:
        return f"Codec({self.code}, list_size={self._list_size}, adaptive={self._adaptive})"


def encode_labels(
    codec: Codec, bits: Any, rv: Sequence[int] | None = None, sizes: Any = None
) -> np.ndarray:
    """As `codec.encode`, but giving each symbol's label."""
    return codec._encode(bits, rv, sizes, None)


def decode_any(
    codec: Codec,
    kind: str,
    soft: str | None,
    rv: Any,
    values: Any,
    no: Any = None,
    sizes: Any = None,
    fitting: Any = None,
    repair: Any = None,
) -> Results:
    """For the layers: any kind of input, and with `soft` also logits."""
    if kind == "symbols":
        return codec._decode_symbols(values, no, rv, soft, sizes, fitting, repair)
    return codec._decode_values(kind, values, rv, soft, sizes, fitting, repair)
