"""Encoding and decoding with NumPy arrays, without a framework."""

from typing import Any

import numpy as np

from ..code import checks, signals
from ..code.codewords import exact_labels, read_codewords
from ..code.layout import layout_of
from ..code.mlc_code import MLCPolarCode, check_code
from ..code.ops import NUMPY
from .encoder import LabelEncoder
from .list_decoder import ListDecoder
from .threads import for_each_chunk, thread_count

# A chunk lasts some tens of milliseconds: this many coded bits, summed over the paths.
_CHUNK_WORK = 1 << 24
_CHUNK_SYMBOLS = 1 << 17
_CHUNKS_PER_THREAD = 4


class Codec:
    """The encoder and the CRC-aided multistage list decoder of a code. Safe to share among threads.

    Parameters
    ----------
    code : MLCPolarCode
    list_size : int, 1 to 256
    adaptive : bool
        Decode by SC first, and use the list only where the CRC fails.
    num_threads : int or None
        By default, every core. The results do not depend on it.

    >>> import sionna_pcm as pcm
    >>> codec = pcm.Codec(pcm.construct(100, 64, "16qam"))
    >>> bits = np.random.default_rng(0).integers(2, size=(3, 100))
    >>> decoded, crc_status = codec.decode(codec.encode(bits) + 0.05, no=0.1)
    >>> bool((decoded == bits).all()), crc_status.tolist()
    (True, [True, True, True])
    """

    def __init__(
        self,
        code: MLCPolarCode,
        list_size: int = 32,
        adaptive: bool = False,
        num_threads: int | None = None,
    ) -> None:
        self._code = check_code(code)
        self._list_size = checks.integer("list_size", list_size, 1, checks.MAX_LIST_SIZE)
        self._adaptive = checks.flag("adaptive", adaptive)
        if adaptive and code.crc_degree is None:
            raise ValueError("adaptive=True needs a code with a CRC, got crc_degree=None")
        self._requested_threads = num_threads
        self._threads = thread_count("num_threads", num_threads)
        self._points = code.points.astype(np.complex64)
        self._encoder = LabelEncoder(code)
        sizes = [1, self._list_size] if adaptive and self._list_size > 1 else [self._list_size]
        self._stages = [ListDecoder(layout_of(code), size) for size in sizes]

    @property
    def code(self) -> MLCPolarCode:
        return self._code

    @property
    def list_size(self) -> int:
        return self._list_size

    @property
    def adaptive(self) -> bool:
        return self._adaptive

    def encode(self, bits: Any) -> np.ndarray:
        """Map 0/1 `bits` of shape [..., k] to complex64 symbols of shape [..., num_symbols]."""
        return self._encode(bits, self._points)

    def _encode(self, bits: Any, label_values: np.ndarray) -> np.ndarray:
        code, bits = self._code, checks.as_array(bits)
        signals.check_last_dimension("bits", bits.shape, "k", code.k)
        payloads = bits.reshape(-1, code.k)
        symbols = np.empty((len(payloads), code.num_symbols), label_values.dtype)

        def encode_chunk(chunk: slice) -> None:
            signals.check_bits("bits", payloads[chunk])
            label_values.take(self._encoder(payloads[chunk]), out=symbols[chunk], mode="clip")

        chunk = self._chunk(len(payloads), code.shaping.list_size if code.shaping else 1)
        for_each_chunk(encode_chunk, len(payloads), chunk, self._threads)
        return symbols.reshape(*bits.shape[:-1], code.num_symbols)

    def decode(self, y: Any, no: Any) -> tuple[np.ndarray, np.ndarray]:
        """Decode symbols `y` of shape [..., num_symbols].

        `no` is the complex noise variance: a scalar, or the leading dimensions of `y`, up to one
        value per symbol. Infinity marks an erasure. Returns uint8 bits [..., k] and the CRC
        status [...], which for a code without CRC is True.
        """
        code, y, no = self._code, checks.as_array(y), checks.as_array(no)
        signals.check_numeric("y", y, "iufc")
        signals.check_symbol_type(y.dtype.kind == "c", y.dtype, code.points)
        signals.check_last_dimension("y", y.shape, "num_symbols", code.num_symbols)
        signals.check_numeric("no", no, "iuf")
        signals.check_no(no)
        no = signals.expand_no(no, y.shape)
        variances = np.broadcast_to(no, y.shape[:-1] + no.shape[-1:]).reshape(-1, no.shape[-1])
        blocks = y.reshape(-1, code.num_symbols)
        bits, passed = np.empty((len(blocks), code.k), np.uint8), np.empty(len(blocks), bool)

        def decode_chunk(chunk: slice) -> None:
            bits[chunk], passed[chunk] = self._decode_chunk(blocks[chunk], variances[chunk])

        chunk = self._chunk(len(blocks), self._list_size)
        for_each_chunk(decode_chunk, len(blocks), chunk, self._threads)
        return bits.reshape(*y.shape[:-1], code.k), passed.reshape(y.shape[:-1])

    def _decode_chunk(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        samples = _bounded_samples(y, no)
        precision = (1 / np.maximum(no, np.float32(signals.SMALLEST_NO))).astype(np.float32)
        bits, passed = self._stages[0](samples, precision)
        for stage in self._stages[1:]:
            failed = np.flatnonzero(~passed)
            bits[failed], passed[failed] = stage(samples[failed], precision[failed])
        passed &= precision.any(axis=1)
        layout, first = layout_of(self._code), samples[:, :1]
        rows = np.flatnonzero(exact_labels(NUMPY, layout.alphabet, first.real, first.imag)[1])
        if rows.size:
            parts = samples[rows].real, samples[rows].imag
            labels, on_points = exact_labels(NUMPY, layout.alphabet, *parts)
            read_bits, is_codeword = read_codewords(NUMPY, layout, labels)
            exact = on_points & is_codeword & precision[rows].all(axis=1)
            bits[rows[exact]], passed[rows[exact]] = read_bits[exact], True
        return bits, passed

    def _chunk(self, total: int, paths: int) -> int:
        """Blocks per chunk: short enough for Ctrl-C, some for every thread, and whole vectors."""
        code, leaves = self._code, layout_of(self._code).alphabet.leaves.size
        work = code.num_symbols * (code.num_bits_per_symbol * paths + leaves)
        blocks = min(_CHUNK_WORK // work, _CHUNK_SYMBOLS // code.num_symbols)
        if self._threads > 1:
            blocks = min(blocks, total // (_CHUNKS_PER_THREAD * self._threads))
        per_vector = self._stages[0].blocks_per_vector
        return max(blocks - blocks % per_vector, per_vector)

    def __reduce__(self) -> tuple[Any, ...]:
        return Codec, (self._code, self._list_size, self._adaptive, self._requested_threads)

    def __repr__(self) -> str:
        return f"Codec({self._code}, list_size={self._list_size}, adaptive={self._adaptive})"


def encode_labels(codec: Codec, bits: Any) -> np.ndarray:
    """As `codec.encode`, but giving each symbol's label."""
    return codec._encode(bits, np.arange(len(codec.code.points), dtype=np.int32))


def _bounded_samples(y: np.ndarray, no: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        samples = np.ascontiguousarray(y, np.complex64)
    parts, limit = samples.view(np.float32), signals.LARGEST_SAMPLE
    if parts.max() <= limit and parts.min() >= -limit:
        return samples
    signals.check_y(y, no)
    return parts.clip(-limit, limit).view(np.complex64)
