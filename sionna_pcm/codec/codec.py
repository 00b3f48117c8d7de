"""The public encoder and decoder on NumPy arrays."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..backends.native.arithmetic import check_arithmetic
from ..code.stream_code import StreamCode
from ..inputs import checks
from ..streams.vectors import as_vectors
from ..threads import thread_count
from ..transport.polar import label_weights
from ..transport.sources import Code, Source
from .engine import Engine
from .stream_engine import StreamEngine

Decoded = tuple[np.ndarray, np.ndarray]


class Codec:
    """The encoder and the CRC-aided list decoder of a code, on NumPy arrays.

    It is safe to share among threads. With `rv`, a list of redundancy versions, every method has
    an axis of that length before the symbols or coded bits.

    On a `CodeFamily`, the methods take `sizes`, and k is its `max_k`: bits past a
    block's payload are ignored, and decoded as zeros. Sizes that are all zero send silence, and
    give a false status.

    On a `StreamCode`, it has `encode` and `decode_streams`.

    Parameters
    ----------
    code : MLCPolarCode, CodeFamily or StreamCode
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
        code: Code | StreamCode,
        list_size: int = 32,
        adaptive: bool = False,
        num_threads: int | None = None,
        *,
        arithmetic: str = "auto",
    ) -> None:
        self._list_size = checks.integer("list_size", list_size, 1, checks.MAX_LIST_SIZE)
        self._adaptive = checks.flag("adaptive", adaptive)
        self._arithmetic = check_arithmetic(arithmetic)
        self._requested_threads = num_threads
        threads = thread_count("num_threads", num_threads)
        options = self._list_size, self._adaptive, threads, self._arithmetic
        self._code = code
        self._any_engine = (
            StreamEngine(code, *options) if isinstance(code, StreamCode) else Engine(code, *options)
        )

    @property
    def _engine(self) -> Engine:
        if isinstance(self._any_engine, StreamEngine):
            raise TypeError(
                "code must be an MLCPolarCode or a CodeFamily here, got a StreamCode: it takes "
                "decode_streams, or the layers StreamEncoder and CancellingDecoder"
            )
        return self._any_engine

    @property
    def _streams(self) -> StreamEngine:
        if isinstance(self._any_engine, Engine):
            raise TypeError(
                f"code must be a StreamCode here, got {type(self._code).__name__}: make one with "
                "construct_streams, or with StreamCode([code, ...])"
            )
        return self._any_engine

    @property
    def _source(self) -> Source:
        return self._engine.source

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
        self, bits: ArrayLike, rv: Sequence[int] | None = None, *, sizes: ArrayLike | None = None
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
            For a `StreamCode`, [..., num_symbols, num_streams].
        """
        if isinstance(self._code, StreamCode) and rv is None and sizes is None:
            return np.ascontiguousarray(self._streams.encode(bits).swapaxes(-1, -2))
        return self._engine.encode(bits, rv, sizes)

    def decode_streams(self, y: ArrayLike, h: ArrayLike, s: ArrayLike) -> Decoded:
        """Decode the vectors y = hx + n of a `StreamCode`, one stream after another.

        The inputs are those of Sionna's MIMO detectors. R is 1 to 64, and may be below S.

        Parameters
        ----------
        y : complex [..., num_symbols, R]
        h : complex [..., num_symbols, R, S]
            Any of its leading dimensions may be 1 or left out, if the channel stays the same.
        s : the noise's complex covariance [..., num_symbols, R, R], or a real variance
            A covariance may be shortened as `h` may. A variance is a scalar, or has the leading
            dimensions of `y`, up to one value for each antenna. Infinity erases an antenna.

        Returns
        -------
        bits : uint8 [..., k]
        crc_status : bool [...]
            Whether every stream has passed. The later streams are decoded in any case.

        Examples
        --------
        >>> import sionna_pcm as pcm
        >>> codec = pcm.Codec(pcm.StreamCode([pcm.construct(k, 64, "qpsk") for k in (40, 80)]))
        >>> bits, h = np.ones(120), np.array([[1, 0.5], [0.5j, 1]])
        >>> decoded, crc_status = codec.decode_streams(codec.encode(bits) @ h.T, h, 0.1)
        >>> int(decoded.sum()), bool(crc_status)
        (120, True)
        """
        engine = self._streams
        return engine.decode(as_vectors(y, h, s, engine.code.num_symbols, engine.code.num_streams))

    def decode(
        self,
        y: ArrayLike,
        no: ArrayLike,
        rv: Sequence[int] | None = None,
        *,
        sizes: ArrayLike | None = None,
        fitting: ArrayLike | None = None,
        repair: ArrayLike | None = None,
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
            For a code without CRC, true unless fewer bits have arrived than the payload has.
        """
        bits, passed = self._engine.decode("symbols", None, rv, y, no, sizes, fitting, repair)
        return bits, passed

    def repair_bits(
        self, bits: ArrayLike, *, sizes: ArrayLike | None = None, fitting: ArrayLike | None = None
    ) -> np.ndarray:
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
        return self._engine.repair_bits(bits, sizes, fitting)

    def decode_llr(
        self, llr: ArrayLike, rv: Sequence[int] | None = None, *, sizes: ArrayLike | None = None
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
        bits, passed = self._engine.decode("llr", None, rv, llr, sizes=sizes)
        return bits, passed

    def decode_logits(
        self,
        logits: ArrayLike,
        rv: Sequence[int] | None = None,
        *,
        sizes: ArrayLike | None = None,
        fitting: ArrayLike | None = None,
        repair: ArrayLike | None = None,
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
        bits, passed = self._engine.decode("logits", None, rv, logits, None, sizes, fitting, repair)
        return bits, passed

    def posterior(self, llr: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
        bits, passed, logits = self._engine.decode("llr", "coded", None, llr)
        return logits, bits, passed

    def rnti(self, llr: ArrayLike) -> np.ndarray:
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
        _, passed, mask = self._engine.decode("llr", "mask", None, llr)
        return np.where(passed, mask @ label_weights(count), -1).astype(np.int32)

    def __reduce__(self) -> tuple[object, ...]:
        arguments = self.code, self._list_size, self._adaptive, self._requested_threads
        return partial(Codec, arithmetic=self._arithmetic), arguments

    def __repr__(self) -> str:
        return f"Codec({self.code!r}, list_size={self._list_size}, adaptive={self._adaptive})"


def encode_labels(
    codec: Codec, bits: ArrayLike, rv: Sequence[int] | None = None, sizes: ArrayLike | None = None
) -> np.ndarray:
    """As `codec.encode`, but giving each symbol's label."""
    return codec._engine.encode(bits, rv, sizes, as_labels=True)
