"""Encoding and decoding with NumPy arrays, without a framework."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import prod
from typing import Any

import numpy as np

from .backends.native import family_blocks
from .backends.native.arithmetic import check_arithmetic
from .backends.native.backend import NativeBackend
from .backends.native.encoder import look_up
from .backends.native.list_decoder import lanes_for
from .backends.native.scratch import SamplesOutOfRange
from .code.crc import crc_length, warn_of_early_stops
from .code.family import Family
from .code.mlc_code import check_code
from .inputs import checks, signals
from .threads import for_each_chunk, thread_count
from .transport import whole_codes as transport
from .transport.failure_watch import FailureWatch
from .transport.family_watch import FamilyWatch
from .transport.polar import label_weights
from .transport.received import (
    LARGEST_LLR,
    Received,
    all_points,
    check_input_type,
    check_rv,
    check_takes_llrs,
    input_width,
    soft_size,
    takes_sizes,
    trailing_shape,
)

_CHUNK_VALUES = 1 << 18
_CHUNKS_PER_THREAD = 4

Decoded = tuple[np.ndarray, np.ndarray]
Results = tuple[np.ndarray, ...]  # as from `transport.decode`


class Codec:
    """The encoder and the CRC-aided list decoder of a code, on NumPy arrays.

    It is safe to share among threads. With `rv`, a list of redundancy versions, every method has
    an axis of that length before the symbols or coded bits.

    On a `CodeFamily`, `encode` and `decode` take `sizes`, and k is its `max_k`: bits past a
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
        code: Any,
        list_size: int = 32,
        adaptive: bool = False,
        num_threads: int | None = None,
        *,
        arithmetic: str = "auto",
    ) -> None:
        self._code: Any = code if isinstance(code, Family) else check_code(code)
        self._list_size = checks.integer("list_size", list_size, 1, checks.MAX_LIST_SIZE)
        self._adaptive = checks.flag("adaptive", adaptive)
        if adaptive and code.crc_degree is None:
            raise ValueError("adaptive=True needs a code with a CRC, got crc_degree=None")
        self._arithmetic = check_arithmetic(arithmetic)
        self._requested_threads = num_threads
        self._threads = thread_count("num_threads", num_threads)
        list_sizes = transport.list_sizes(self._list_size, self._adaptive)
        warn_of_early_stops(
            crc_length(code.crc_degree) - getattr(code, "masked_bits", 0), list_sizes
        )
        self._backend = NativeBackend(list_sizes, self._arithmetic)
        is_family = isinstance(code, Family)
        self._watch: Any = FamilyWatch(code, self._list_size) if is_family else FailureWatch(code)

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._code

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
        if takes_sizes(self._code, sizes, rv):
            return self._encode_family(bits, sizes, np.complex64)
        return self._encode(bits, rv, self._code.points.astype(np.complex64))

    def decode(
        self, y: Any, no: Any, rv: Sequence[int] | None = None, *, sizes: Any = None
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

        Returns
        -------
        bits : uint8 [..., k]
        crc_status : bool [...]
            For a code without CRC, true unless the block holds no information.
        """
        bits, passed = self._decode_symbols(y, no, rv, sizes=sizes)
        return bits, passed

    def decode_llr(self, llr: Any, rv: Sequence[int] | None = None) -> Decoded:
        """Decode bit LLRs. The code must be unshaped BICM, or have one bit a symbol.

        Parameters
        ----------
        llr : [..., n], or with `rv` [..., len(rv), n]
            log P(1)/P(0), as from Sionna's `Demapper` and detectors. 0 and ±inf are valid.
        rv : as for `decode`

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
        bits, passed = self._decode_values("llr", llr, rv)
        return bits, passed

    def decode_logits(self, logits: Any, rv: Sequence[int] | None = None) -> Decoded:
        """Decode symbol logits, for any code.

        Parameters
        ----------
        logits : [..., num_symbols, 2^m], or with `rv` [..., len(rv), num_symbols, 2^m]
            In label order and without the shaping prior, as from Sionna's `SymbolDemapper`.
        rv : as for `decode`

        Returns
        -------
        bits, crc_status : as from `decode`
        """
        bits, passed = self._decode_values("logits", logits, rv)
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
        check_takes_llrs(self._code, "give soft output")
        bits, passed, logits = self._decode_values("llr", llr, None, "coded")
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
        if not (count := getattr(self._code, "masked_bits", 0)):
            raise ValueError(
                f"code must be a DCI made with rnti=None to find one, got {self._code}"
            )
        _, passed, mask = self._decode_values("llr", llr, None, "mask")
        return np.where(passed, mask @ label_weights(count), -1).astype(np.int32)

    def _encode(self, bits: Any, rv: Sequence[int] | None, label_values: np.ndarray) -> np.ndarray:
        code, bits = self._code, checks.as_array(bits)
        versions = check_rv(code, rv, to_decode=False)
        batch, payloads = (
            signals.batch_shape("bits", bits.shape, {"k": code.k}),
            bits.reshape(-1, code.k),
        )
        trailing = trailing_shape(code, "symbols", versions).values()
        symbols = np.empty((len(payloads), prod(trailing)), label_values.dtype)

        def encode_chunk(chunk: slice) -> None:
            signals.check_bits("bits", payloads[chunk])
            labels = transport.encode(self._backend, code, payloads[chunk], versions or (0,))
            look_up(labels, label_values, symbols[chunk])

        self._for_chunks(encode_chunk, *symbols.shape)
        return symbols.reshape(*batch, *trailing)

    def _encode_family(self, bits: Any, sizes: Any, dtype: type) -> np.ndarray:
        """Symbols for a complex `dtype`, and else labels."""
        family, bits = self._code, checks.as_array(bits)
        signals.check_numeric("bits", bits, "biuf")
        batch = signals.batch_shape("bits", bits.shape, {"max_k": family.max_k})
        payloads, sizes = bits.reshape(-1, family.max_k), family.sizes_per_block(sizes, batch)
        symbols = np.empty((len(payloads), family.num_symbols), dtype)

        def encode_chunk(rows: np.ndarray) -> None:
            used = payloads[rows]
            if not signals.are_plain_bits(used):  # the padding may hold anything
                used[np.arange(family.max_k) >= family.payloads(sizes[rows, None])] = 0
                signals.check_bits("bits", used)
            labels = family_blocks.encode(self._backend, family, used, sizes[rows])
            if symbols.dtype.kind == "c":
                labels = family_blocks.symbols_of(family, labels, sizes[rows], dtype)
            symbols[rows] = labels

        self._for_chunks(encode_chunk, len(symbols), family.num_symbols, sizes=sizes)
        return symbols.reshape(*batch, family.num_symbols)

    def _decode_symbols(
        self, y: Any, no: Any, rv: Sequence[int] | None, soft: str | None = None, sizes: Any = None
    ) -> Results:
        code, y, no = self._code, checks.as_array(y), checks.as_array(no)
        is_family, versions = takes_sizes(code, sizes, rv), check_rv(code, rv, to_decode=True)
        signals.check_numeric("y", y, "iufc")
        signals.check_symbol_type(y.dtype.kind == "c", y.dtype, all_points(code))
        batch = signals.batch_shape("y", y.shape, trailing_shape(code, "symbols", versions))
        signals.check_numeric("no", no, "iuf")
        signals.check_no(no)
        no, size = signals.expand_no(no, y.shape), prod(y.shape[len(batch) :])
        no = np.broadcast_to(no, y.shape[:-1] + no.shape[-1:])
        blocks, variances = y.reshape(-1, size), no.reshape(-1, prod(no.shape[len(batch) :]))
        is_plain = size == code.num_symbols and (is_family or code.num_blocks == 1)
        sizes = code.sizes_per_block(sizes, batch) if is_family else None

        def decode(chunk: Any, samples: np.ndarray, precision: np.ndarray) -> Results:
            received = Received("symbols", (samples, precision))
            if is_family:
                return family_blocks.decode(self._backend, code, received, sizes[chunk])
            return self._decode(received, versions, soft)

        def decode_chunk(chunk: Any) -> Results:
            own = variances[chunk]
            own = own if is_plain else own.repeat(size // own.shape[1], axis=1)
            precision = (1 / np.maximum(own, np.float32(signals.SMALLEST_NO))).astype(np.float32)
            if is_plain and blocks.dtype == np.complex64:
                with suppress(SamplesOutOfRange):
                    return decode(chunk, blocks[chunk], precision)
            return decode(chunk, signals.bounded_samples(blocks[chunk], own), precision)

        results = self._in_chunks(decode_chunk, batch, size, soft, sizes)
        if is_family:
            self._watch.note(sizes, results[1], variances)
        else:
            self._watch.note("symbols", versions, results[1], blocks, variances)
        return results

    def _decode_values(
        self, kind: str, values: Any, rv: Sequence[int] | None, soft: str | None = None
    ) -> Results:
        code, values = self._code, checks.as_array(values)
        width, versions = input_width(code, check_input_type(code, kind)), check_rv(code, rv, True)
        signals.check_numeric(kind, values, "iuf")
        trailing = trailing_shape(code, kind, versions)
        batch, size = signals.batch_shape(kind, values.shape, trailing), prod(trailing.values())
        blocks = values.reshape(-1, size)

        def decode_chunk(chunk: slice) -> Results:
            bounded = blocks[chunk].astype(np.result_type(blocks, np.float32))
            bounded.clip(-LARGEST_LLR, LARGEST_LLR, out=bounded)
            if np.isnan(bounded.max()):
                raise ValueError(f"{kind} {signals.SOFT_RULE}, got nan")
            if kind == "logits":  # so that a common offset does not swamp the prior
                by_symbol = bounded.reshape(-1, width)
                by_symbol -= by_symbol.max(axis=1, keepdims=True)
            received = Received(kind, (bounded.astype(np.float32, copy=False),), width)
            return self._decode(received, versions, soft)

        results = self._in_chunks(decode_chunk, batch, size, soft)
        self._watch.note(kind, versions, results[1], blocks)
        return results

    def _decode(
        self, received: Received, versions: tuple[int, ...] | None, soft: str | None
    ) -> Results:
        return transport.decode(self._backend, self._code, received, versions or (0,), soft)

    def _in_chunks(
        self,
        decode: Callable[[slice], Results],
        batch: tuple[int, ...],
        size: int,
        soft: str | None,
        sizes: np.ndarray | None = None,
    ) -> Results:
        code, total = self._code, prod(batch)
        results = [np.empty((total, soft_size(code, None)), np.uint8), np.empty(total, bool)]
        if soft:
            results.append(np.empty((total, soft_size(code, soft)), np.float32))

        def store(chunk: slice) -> None:
            for result, part in zip(results, decode(chunk), strict=True):
                result[chunk] = part

        self._for_chunks(store, total, size, soft, sizes)
        return tuple(result.reshape((*batch, *result.shape[1:])) for result in results)

    def _for_chunks(
        self,
        work: Callable[[Any], None],
        total: int,
        row_size: int,
        soft: str | None = None,
        sizes: np.ndarray | None = None,
    ) -> None:
        """Chunks that stay in the cache, give every thread some, and fill whole vectors."""
        rows = _CHUNK_VALUES // row_size
        if self._threads > 1:
            rows = min(rows, total // (_CHUNKS_PER_THREAD * self._threads))
        lanes = lanes_for(1 if self._adaptive or soft else self._list_size)
        whole = -(-lanes.blocks // (self._code.num_blocks if sizes is None else 1))
        order = None if sizes is None else family_blocks.in_like_order(self._code, sizes)
        for_each_chunk(
            work if order is None else lambda chunk: work(order[chunk]),
            total,
            max(rows - rows % whole, whole),
            self._threads,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Codec, arithmetic=self._arithmetic), (
            self._code,
            self._list_size,
            self._adaptive,
            self._requested_threads,
        )

    def __repr__(self) -> str:
        return f"Codec({self._code}, list_size={self._list_size}, adaptive={self._adaptive})"


def encode_labels(
    codec: Codec, bits: Any, rv: Sequence[int] | None = None, sizes: Any = None
) -> np.ndarray:
    """As `codec.encode`, but giving each symbol's label."""
    if takes_sizes(codec.code, sizes, rv):
        return codec._encode_family(bits, sizes, np.int32)
    return codec._encode(bits, rv, np.arange(len(codec.code.points), dtype=np.int32))


def decode_any(
    codec: Codec,
    kind: str,
    soft: str | None,
    rv: Any,
    values: Any,
    no: Any = None,
    sizes: Any = None,
) -> Results:
    """For the layers: any kind of input, and with `soft` also logits."""
    if kind == "symbols":
        return codec._decode_symbols(values, no, rv, soft, sizes)
    return codec._decode_values(kind, values, rv, soft)


def family_symbols(codec: Codec, labels: Any, sizes: Any, dtype: type) -> np.ndarray:
    """For the mapper layers: the points of `labels` [B, N], given `sizes` [B, m]."""
    labels, family = checks.as_array(labels).astype(np.int32), codec.code
    return family_blocks.symbols_of(family, labels, family.check_sizes(sizes), dtype)
