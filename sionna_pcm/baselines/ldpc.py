"""The 5G LDPC baseline."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..code.crc import check_crc_degree, check_matrix, crc_length
from ..code.mlc_code import changed
from ..code.shaping import Shaping
from ..compat.store_keys import implied_base_graph
from ..constellations.points import describe
from ..construction.best_settings import BEST_TARGET_BLER, CONVERGED_ITERATIONS, best_crc
from ..inputs import checks
from ..links.choices import choices_of
from ..progress import announce
from .bicm import BICMLink
from .gray_modem import GrayModem
from .ldpc_block import nr_block
from .ldpc_kernel import BinaryMatrix
from .ldpc_repair import FurtherParity
from .shaped_block import AmplitudeShaper, Split, shaped_block
from .shaping_trial import TRIAL_ITERATIONS, best_split
from .sionna_ldpc import HIGHEST_RATE, LONGEST, SHORTEST, base_graph

MOST_ITERATIONS = 10_000
_BLOCK_CRC = "CRC24B"
_RV_ORDER = (0, 2, 3, 1)


class LDPCLink(BICMLink):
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
        For `HARQLink`, which then sends so many versions in NR's order 0, 2, 3, 1.
    shaping : bool
        Probabilistic amplitude shaping, which 5G does not have, if it pays on `channel`. For
        square QAM from 16 points, one code block and one version. A trial of up to tens of seconds
        sets it up, and `about()["reason"]` gives the outcome.
    target_bler : float
        The block error rate that this trial aims at.
    """

    _shaper: AmplitudeShaper | None = None
    _reason: str | None = None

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
        self._message_bits, self._graph = (
            self.k + crc_length(crc_degree),
            base_graph(self.k, self.n),
        )
        target_bler = checks.probability("target_bler", target_bler)
        if shaping := checks.flag("shaping", shaping):
            self._check_shapeable()
        count, share = 1, self._message_bits
        if share > LONGEST[self._graph]:
            count = -(-share // (LONGEST[self._graph] - crc_length(_BLOCK_CRC)))
            share = -(-share // count)
        self._block_crc = BinaryMatrix(check_matrix(_BLOCK_CRC, share)) if count > 1 else None
        size, m = share + crc_length(_BLOCK_CRC) * (count > 1), self.n // self.num_symbols
        length, longer = divmod(self.num_symbols, count)
        if not SHORTEST <= size <= HIGHEST_RATE * m * length:
            raise ValueError(
                f"k plus CRC must be at least {SHORTEST} for 5G LDPC, and at most "
                f"{HIGHEST_RATE} of a block's {m * length} coded bits, got {size}"
            )
        self._runs = [
            (nr_block(size, symbols, m, self._graph, num_rvs > 1), blocks, m * symbols)
            for symbols, blocks in ((length, count - longer), (length + 1, longer))
            if blocks
        ]
        self._share, self._crc = share, BinaryMatrix(check_matrix(crc_degree, self.k))
        if shaping:
            split, self._reason = best_split(self._candidate, self._message_bits, m, target_bler)
            if split:
                self._shape(split)
                self.label = label or f"Shaped {default_label}"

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
        size, shaping = (k, num_symbols, constellation), checks.flag("shaping", shaping)
        options: dict[str, Any] = {"crc_degree": best_crc(size, target_bler, crc_degree)}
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
        m, name = self.n // self.num_symbols, describe(self._modem.points)[0]
        if m < 4 or m % 2 or not name.endswith("qam"):
            raise ValueError(
                f"constellation must be square QAM from 16 points to shape LDPC, got {name}"
            )
        if len(self.rv_order) > 1:
            raise ValueError(f"num_rvs must be 1 to shape LDPC, got {len(self.rv_order)}")
        if max(self._message_bits, (m - 2) * self.num_symbols) >= LONGEST[1]:
            raise ValueError(
                f"k plus CRC must be below {LONGEST[1]}, and num_symbols at most "
                f"{(LONGEST[1] - 1) // (m - 2)}, to shape {name} in one LDPC code block, "
                f"got {self._message_bits} and {self.num_symbols}"
            )

    def _candidate(self, split: Split | None) -> "LDPCLink":
        link = copy.copy(self)
        link._num_iter, link._decoder = TRIAL_ITERATIONS, "compiled"
        if split:
            link._shape(split)
        return link

    def _shape(self, split: Split) -> None:
        m = self.n // self.num_symbols
        shaper = AmplitudeShaper(self._message_bits, self.num_symbols, self._modem.points, split)
        self._shaper, self._modem = shaper, GrayModem(shaper.points, shaper.nu)
        self._runs = [(shaped_block(self.num_symbols, m, split), 1, self.n)]
        self._share, self._block_crc = split.uniform_bits + (m - 2) * self.num_symbols, None
        assert self.reference_code is not None
        prior = Shaping(shaper.nu, (np.empty(0, int),) * m, 1)
        self.reference_code = changed(self.reference_code, points=shaper.points, shaping=prior)

    def settings(self) -> dict[str, Any]:
        """Everything that the counts depend on."""
        options: dict[str, Any] = {
            "crc_degree": self._crc_degree,
            "num_iter": self._num_iter,
            "decoder": self._decoder,
        }
        if self._shaper:
            options |= {"matcher": "sphere", **self._shaper.split._asdict()}
        elif self._graph != implied_base_graph(self._message_bits, self.n):
            options["base_graph"] = self._graph
        return {"link": "ldpc", **options, **super().settings()}

    def about(self) -> dict[str, Any]:
        """What helps to find the counts again."""
        return super().about() | {"shaped": self._shaper is not None, "reason": self._reason}

    def check_rounds(self, rv: Sequence[int]) -> tuple[int, ...]:
        """The versions `rv`, if a block can be decoded after each of them."""
        highest = 3 if self.rv_order[1:] else 0
        versions = tuple(checks.integer("rv", version, 0, highest) for version in rv)
        checks.integer("len(rv)", len(versions), 1, 64)
        return versions

    def _further_parity(self, with_punctured: bool = False) -> FurtherParity:
        """For a loop's repairs."""
        if self._shaper or not self._crc_degree:
            got = "shaping=True" if self._shaper else "crc_degree=None"
            raise ValueError(f"source must be unshaped and have a CRC for harq='repair', got {got}")
        return FurtherParity(self, with_punctured)

    def encode(self, bits: np.ndarray, rv: int = 0) -> np.ndarray:
        """Payloads `bits` [B, k] to the complex64 symbols [B, num_symbols] of version `rv`."""
        return self._modem.map(self._coded(bits, rv))

    def _coded(self, bits: np.ndarray, rv: int) -> np.ndarray:
        count = sum(blocks for _, blocks, _ in self._runs)
        message = _with_crc(bits, self._crc)
        message = self._shaper.shape(message) if self._shaper else message
        messages = np.pad(message, ((0, 0), (0, count * self._share - message.shape[1])))
        messages, coded, first = messages.reshape(len(bits), count, self._share), [], 0
        for block, blocks, n in self._runs:
            own = messages[:, first : first + blocks].reshape(-1, self._share)
            own = _with_crc(own, self._block_crc) if self._block_crc else own
            coded.append(block.encode(own, rv).reshape(len(bits), blocks * n))
            first += blocks
        return np.hstack(coded)

    def decode(
        self, y: np.ndarray, no: np.ndarray, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k], and whether the CRC holds, or without one every parity check.

        `y` is [B, num_symbols], or with a list `rv` [B, len(rv), num_symbols]. `no` is a scalar or
        has that shape, with a last dimension of 1 if it is the same for all symbols.
        """
        rows = y.reshape(-1, self.num_symbols)
        no = np.reshape(no, (-1, np.shape(no)[-1])) if np.ndim(no) else no
        return self.decode_llr(self._modem.demap(rows, no), rv)

    def decode_llr(
        self, llr: Any, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `decode`, from `llr`: log P(1)/P(0) [B, n], or with `rv` [B, len(rv), n]."""
        versions, parts, first = rv or (0,), [], 0
        llr = checks.as_array(llr).reshape(-1, len(versions), self.n)
        passed = np.ones(len(llr), bool)
        for block, blocks, n in self._runs:
            own = llr[..., first : first + blocks * n].reshape(len(llr), len(versions), blocks, n)
            own = own.swapaxes(1, 2).reshape(-1, len(versions), n)
            word = block.decode(own, versions, self._num_iter, self._decoder)
            parts.append(word[:, : self._share].reshape(len(llr), blocks * self._share))
            if not self._crc_degree:
                passed &= ~((block.checks @ word.T) & 1).any(axis=0).reshape(-1, blocks).any(axis=1)
            first += blocks * n
        if self._shaper:
            message, is_valid = self._shaper.unshape(parts[0])
            passed &= is_valid
        else:
            message = np.hstack(parts)[:, : self._message_bits]
        return message[:, : self.k], passed & ~self._crc.times(message).any(axis=1)


def shaped_if_possible(kind: type[LDPCLink], size: Any, options: dict[str, Any]) -> Any:
    plain = kind(*size, **options)
    try:
        plain._check_shapeable()
    except ValueError as obstacle:
        plain._reason = f"unshaped LDPC: {obstacle}"
        return plain
    return kind(*size, **options, shaping=True)


def _with_crc(bits: np.ndarray, checker: BinaryMatrix) -> np.ndarray:
    message = np.pad(bits.astype(np.uint8), ((0, 0), (0, checker.width)))
    message[:, bits.shape[1] :] = checker.times(message)
    return message
