"""The 5G LDPC baseline."""

import copy
from collections.abc import Sequence
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..code.crc import check_crc_degree, check_matrix, crc_length
from ..code.mlc_code import changed
from ..code.scrambling import whitening_bits
from ..code.shaping import Shaping
from ..compat.store_keys import implied_base_graph
from ..constellations.points import describe
from ..construction.best_settings import BEST_TARGET_BLER, CONVERGED_ITERATIONS, best_crc
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..ldpc.binary_matrix import BinaryMatrix, with_crc
from ..ldpc.block import nr_block
from ..ldpc.decoder import MOST_ITERATIONS
from ..ldpc.mother_code import HIGHEST_RATE, LONGEST, SHORTEST, base_graph
from ..links.base import VersionedLink
from ..links.choices import choices_of
from ..progress import announce
from ..transport.decision_checks import SMALLEST_LEAD
from .bicm import BICMLink
from .gray_modem import GrayModem
from .ldpc_repair import FurtherParity, continued
from .shaped_block import AmplitudeShaper, Split, shaped_block
from .shaping_trial import TRIAL_ITERATIONS, best_split

_BLOCK_CRC = "CRC24B"
_RV_ORDER = (0, 2, 3, 1)
_LLRS_AT_ONCE = 1 << 20  # decoding holds some 30 bytes for each

AnyLDPCLink = TypeVar("AnyLDPCLink", bound="LDPCLink")


class LDPCLink(BICMLink, VersionedLink):
    """Sionna's 5G LDPC code with NR's bit interleaver, Gray BICM and layered sum-product decoding.

    Making the link needs Sionna 1.2 or 2. Running it needs Sionna only with
    `decoder="sionna"`, so cluster workers can do without.
    A long payload is segmented as in TS 38.212 section 5.2.2.

    Parameters
    ----------
    k, num_symbols, constellation, labeling
        As for `construct` of BICM.
    crc_degree : str or None
        A CRC on top of the payload, such as the "CRC16" that NR adds.
    num_iter : int
        Of layered decoding.
    decoder : "compiled" or "sionna"
        The compiled decoder stops early on a block that satisfies every check, or is at rest.
    channel : "awgn", "rayleigh", `Rician`, `CustomChannel` or `OFDMSlot`
    label : str, for tables and plots
    num_rvs : int, 1 to 4
        For `HARQLink`, which then sends so many versions in NR's order 0, 2, 3, 1. A shaped link
        sends 0, 1, 2, 3: each goes on where the last ended, on the unshaped constellation.
    shaping : bool
        Probabilistic amplitude shaping, which 5G does not have, if it pays on `channel`. For
        square QAM from 16 points and one code block. A trial of up to tens of seconds sets it up,
        and `about()["reason"]` gives the outcome.
    target_bler : float
        The block error rate that this trial aims at.
    """

    _shaper: AmplitudeShaper | None = None
    _reason: str | None = None
    _unshaped_modem: GrayModem | None = None  # for a shaped link's retransmissions

    def __init__(
        self,
        k: int,
        num_symbols: int,
        constellation: Any,
        *,
        crc_degree: str | None = None,
        num_iter: int = 20,
        decoder: str = "compiled",
        channel: Any = "awgn",
        label: str | None = None,
        num_rvs: int = 1,
        shaping: bool = False,
        target_bler: float = 0.1,
        labeling: str = "sp",
    ) -> None:
        crc_degree = self._crc_degree = check_crc_degree(crc_degree)
        default_label = f"5G LDPC with {crc_degree}" if crc_degree else "5G LDPC"
        super().__init__(k, num_symbols, constellation, channel, label or default_label, labeling)
        self._num_iter = checks.integer("num_iter", num_iter, 1, MOST_ITERATIONS)
        self._decoder = checks.choice("decoder", decoder, ("compiled", "sionna"))
        self.rv_order = _RV_ORDER[: checks.integer("num_rvs", num_rvs, 1, checks.MAX_RVS)]
        self._message_bits = self.k + crc_length(crc_degree)
        self._graph = base_graph(self.k, self.n)
        self._crc = BinaryMatrix(check_matrix(crc_degree, self.k))
        target_bler = checks.probability("target_bler", target_bler)
        if shaping := checks.flag("shaping", shaping):
            self._check_shapeable()
        self._segment()
        if shaping:
            m = self._bits_per_symbol
            split, self._reason = best_split(self._candidate, self._message_bits, m, target_bler)
            if split:
                self._shape(split)
                self.label = label or f"Shaped {default_label}"

    @property
    def _bits_per_symbol(self) -> int:
        return self.n // self.num_symbols

    def _segment(self) -> None:
        """Into code blocks that each hold a `_share` of the message, in two runs of one length."""
        count = 1
        if self._message_bits > LONGEST[self._graph]:
            count = -(-self._message_bits // (LONGEST[self._graph] - crc_length(_BLOCK_CRC)))
        self._share = -(-self._message_bits // count)
        self._block_crc = BinaryMatrix(check_matrix(_BLOCK_CRC, self._share)) if count > 1 else None
        size = self._share + crc_length(_BLOCK_CRC) * (count > 1)
        m = self._bits_per_symbol
        length, longer = divmod(self.num_symbols, count)
        if not SHORTEST <= size <= HIGHEST_RATE * m * length:
            raise ValueError(
                f"k plus CRC must be at least {SHORTEST} for 5G LDPC, and at most "
                f"{HIGHEST_RATE} of a block's {m * length} coded bits, got {size}"
            )
        with_versions = len(self.rv_order) > 1
        self._runs = [
            (nr_block(size, symbols, m, self._graph, with_versions), blocks, m * symbols)
            for symbols, blocks in ((length, count - longer), (length + 1, longer))
            if blocks
        ]

    @classmethod
    def best(
        cls,
        k: int,
        num_symbols: int,
        constellation: Any,
        *,
        channel: Any = "awgn",
        shaping: bool = False,
        target_bler: float = BEST_TARGET_BLER,
        crc_degree: str | int | None = "auto",
        label: str | None = None,
    ) -> Self:
        """The rival of `MLCLink.best`, as in the published results. It prints its choices.

        It has the same CRC, and 200 iterations, by which it has converged.

        Parameters
        ----------
        k, num_symbols, constellation, channel, target_bler, label : as for the class
        shaping : bool
            As for the class, but a size that cannot be shaped stays unshaped.
        crc_degree : as for `MLCLink.best`
        """
        size = (k, num_symbols, constellation)
        shaping = checks.flag("shaping", shaping)
        options: JsonDict = {"crc_degree": best_crc(size, target_bler, crc_degree)}
        options |= {
            "num_iter": CONVERGED_ITERATIONS,
            "channel": channel,
            "target_bler": target_bler,
            "label": label,
        }
        link = shaped_if_possible(cls, size, options) if shaping else cls(*size, **options)
        announce(choices_of(link))
        return link

    def _check_shapeable(self) -> None:
        m = self._bits_per_symbol
        name = describe(self._modem.points)[0]
        if m < 4 or m % 2 or not name.endswith("qam"):
            raise ValueError(
                f"constellation must be square QAM from 16 points to shape LDPC, got {name}"
            )
        if max(self._message_bits, (m - 2) * self.num_symbols) >= LONGEST[1]:
            raise ValueError(
                f"k plus CRC must be below {LONGEST[1]}, and num_symbols at most "
                f"{(LONGEST[1] - 1) // (m - 2)}, to shape {name} in one LDPC code block, "
                f"got {self._message_bits} and {self.num_symbols}"
            )

    def _candidate(self, split: Split | None) -> "LDPCLink":
        link = self._within(TRIAL_ITERATIONS)
        if split:
            link._shape(split)
        return link

    def _within(self, iterations: int) -> Self:
        """A quicker one, for trials."""
        link = copy.copy(self)
        link._num_iter = iterations
        link._decoder = "compiled"
        return link

    def _shape(self, split: Split) -> None:
        m = self._bits_per_symbol
        shaper = AmplitudeShaper(self._message_bits, self.num_symbols, self._modem.points, split)
        block = shaped_block(self.num_symbols, m, split)
        if len(self.rv_order) > 1:
            self.rv_order = tuple(range(len(self.rv_order)))
            self._unshaped_modem = self._modem
            block = continued(block, checks.MAX_RVS - 1)
        self._shaper = shaper
        self._modem = GrayModem(shaper.points, shaper.nu)
        self._runs = [(block, 1, self.n)]
        self._share = split.uniform_bits + (m - 2) * self.num_symbols
        self._block_crc = None
        assert self.reference_code is not None
        prior = Shaping(shaper.nu, (np.empty(0, int),) * m, 1)
        self.reference_code = changed(self.reference_code, points=shaper.points, shaping=prior)

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        options: JsonDict = {
            "crc_degree": self._crc_degree,
            "num_iter": self._num_iter,
            "decoder": self._decoder,
        }
        if self._shaper:
            options |= {"matcher": "sphere", **self._shaper.split._asdict()}
        elif self._graph != implied_base_graph(self._message_bits, self.n):
            options["base_graph"] = self._graph
        return {"link": "ldpc", **options, **super().settings()}

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        return super().about() | {"shaped": self._shaper is not None, "reason": self._reason}

    def check_rounds(self, rv: Sequence[int]) -> tuple[int, ...]:
        """The versions `rv`, if a block can be decoded after each of them."""
        highest = 3 if self.rv_order[1:] else 0
        versions = tuple(checks.integer("rv", version, 0, highest) for version in rv)
        checks.integer("len(rv)", len(versions), 1, checks.MAX_ROUNDS)
        return versions

    def _further_bits(self, stretches: int, with_punctured: bool = False) -> FurtherParity:
        """For a loop's repairs and sized retransmissions."""
        return FurtherParity(self, stretches, with_punctured)

    def encode(self, bits: np.ndarray, rv: int = 0) -> np.ndarray:
        """Payloads `bits` [B, k] to the complex64 symbols [B, num_symbols] of version `rv`."""
        coded = self._coded(bits, rv)
        if rv and self._unshaped_modem:  # a shaped message's bits are biased
            return self._unshaped_modem.map(coded ^ whitening_bits(self.n))
        return self._modem.map(coded)

    def _coded(self, bits: np.ndarray, rv: int) -> np.ndarray:
        count = sum(blocks for _, blocks, _ in self._runs)
        message = with_crc(bits, self._crc)
        if self._shaper:
            message = self._shaper.shape(message)
        padded = np.pad(message, ((0, 0), (0, count * self._share - message.shape[1])))
        shares = padded.reshape(len(bits), count, self._share)
        coded = []
        first = 0
        for block, blocks, n in self._runs:
            messages = shares[:, first : first + blocks].reshape(-1, self._share)
            if self._block_crc:
                messages = with_crc(messages, self._block_crc)
            coded.append(block.encode(messages, rv).reshape(len(bits), blocks * n))
            first += blocks
        return np.hstack(coded)

    def decode(
        self, y: np.ndarray, no: np.ndarray, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k], and whether the CRC holds, or without one every parity check.

        `y` is [B, num_symbols], or with a list `rv` [B, len(rv), num_symbols]. `no` is a scalar or
        has that shape, with a last dimension of 1 if it is the same for all symbols. The status is
        false where no evidence has reached some bit of the payload, as in an erased block.
        """
        rows = y.reshape(-1, self.num_symbols)
        variances = np.reshape(no, (-1, np.shape(no)[-1]) if np.ndim(no) else (1, 1))
        variances = np.broadcast_to(variances, (len(rows), variances.shape[1]))
        versions = 1 if rv is None else len(rv)
        step = versions * max(_LLRS_AT_ONCE // (versions * self.n), 1)
        parts = (slice(start, start + step) for start in range(0, max(len(rows), 1), step))
        results = (self.decode_llr(self._llr(rows[x], variances[x], rv), rv) for x in parts)
        bits, passed = map(np.concatenate, zip(*results, strict=True))
        return bits, passed

    def _llr(self, rows: np.ndarray, no: np.ndarray, rv: Sequence[int] | None) -> np.ndarray:
        llr = self._modem.demap(rows, no)
        if rv is not None and self._unshaped_modem:
            is_later = np.resize(np.not_equal(rv, 0), len(rows))
            variances = np.broadcast_to(no, rows.shape)[is_later]
            signs = np.where(whitening_bits(self.n), np.float32(-1), np.float32(1))
            llr[is_later] = signs * self._unshaped_modem.demap(rows[is_later], variances)
        return llr

    def decode_llr(
        self, llr: ArrayLike, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `decode`, from `llr`: log P(1)/P(0) [B, n], or with `rv` [B, len(rv), n]."""
        versions = rv or (0,)
        values = checks.as_array(llr).reshape(-1, len(versions), self.n)
        message, passed = self._decode_blocks(values, versions)
        # Silence favours the inner points of QAM, and so does a shaped link's prior.
        doubtful = np.flatnonzero(passed & (bool(self._shaper) | ~message.any(axis=1)))
        passed[doubtful] = self._heard_bits(values[doubtful]) >= self.k
        if self._shaper:
            message, is_valid = self._shaper.unshape(message)
            passed &= is_valid
        message = message[:, : self._message_bits]
        return message[:, : self.k], passed & ~self._crc.times(message).any(axis=1)

    def _decode_blocks(
        self, llr: np.ndarray, versions: Sequence[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The code blocks' shares of the message side by side, and whether all are sound."""
        count = len(llr)
        passed = np.ones(count, bool)
        shares = []
        first = 0
        for block, blocks, n in self._runs:
            run = llr[..., first : first + blocks * n].reshape(count, len(versions), blocks, n)
            by_block = run.swapaxes(1, 2).reshape(-1, len(versions), n)
            decoded = block.decode(by_block, versions, self._num_iter, self._decoder)
            bits = (decoded.beliefs[:, : self._share] < 0).view(np.uint8)
            shares.append(bits.reshape(count, blocks * self._share))
            is_sound = decoded.is_decided & (bool(self._crc_degree) | decoded.is_codeword)
            passed &= is_sound.reshape(count, blocks).all(axis=1)
            first += blocks * n
        return np.hstack(shares), passed

    def _heard_bits(self, llr: np.ndarray) -> np.ndarray:
        """Of each block: those of the symbols in which no bit ties."""
        by_symbol = np.abs(llr).reshape(*llr.shape[:2], self.num_symbols, self._bits_per_symbol)
        return self._bits_per_symbol * (by_symbol.min(axis=-1) > SMALLEST_LEAD).sum(axis=(1, 2))


def shaped_if_possible(
    kind: type[AnyLDPCLink], size: tuple[int, int, Any], options: JsonDict
) -> AnyLDPCLink:
    plain = kind(*size, **options)
    try:
        plain._check_shapeable()
    except ValueError as obstacle:
        plain._reason = f"unshaped LDPC: {obstacle}"
        return plain
    return kind(*size, **options, shaping=True)
