"""The one call that makes a code, and its form for many sizes."""

import warnings
from typing import Any

import numpy as np

from ..channels.base import Channel
from ..code.crc import crc_length
from ..code.mlc_code import MLCPolarCode
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..warning_kinds import InputWarning
from .assembly import assemble, block_sizes
from .label_loss import warn_of_gray_levels, warn_of_poor_labels
from .level_fit import warn_of_fixed_levels
from .multilevel import MultilevelDesign
from .settings import Settings, unused_options
from .theory.channel_moments import MeasuredChannel
from .trials.auto import choose
from .trials.operating_point import operating_point


def construct(
    k: int,
    num_symbols: int,
    constellation: Any,
    *,
    scheme: str = "mlc",
    method: str = "rf2",
    labeling: str = "sp",
    crc_degree: str | int | None = "CRC16",
    target_bler: float = 0.1,
    channel: Any = "awgn",
    design_esno_db: float | None = None,
    shaping: bool = False,
    interleave: bool = False,
    sequence: Any = None,
    num_rvs: int = 1,
    harq: str = "freezing",
    parity_bits: int | str = 0,
) -> MLCPolarCode:
    """Design a polar-coded modulation.

    Parameters
    ----------
    k : int
        Payload bits, without the CRC.
    num_symbols : int
        1 to 2^20. Beyond 16,384 symbols, or 32,768 coded bits for BICM, the code is segmented
        into blocks that each have a CRC.
    constellation : str, array or Sionna `Constellation`
        "bpsk", "qpsk", "64qam", "16-QAM", "8psk", "4pam", ..., or any 2^m points up to 4096, also
        as I and Q columns. Under BICM some may coincide. The code keeps its own unit-energy copy.
    scheme : "mlc", "bicm" or "auto"
        One polar code for each label bit, or one over all bits under Gray labels. "auto" picks
        what suits `channel` at `target_bler`, and says why in `code.reason`.
    method : "rf2", "rf1" or "ga"
        For MLC: rate filling by finite-length rate or by capacity, or the Gaussian approximation.
        BICM always uses the last.
    labeling : "sp", "gray" or "keep"
        Set partitioning, Gray or the nearest to it, or the order of the given points. For "sp",
        BICM takes Gray on QAM, PAM and PSK, and else the given order, with a warning if it is poor.
    crc_degree : "CRC24A", "CRC24B", "CRC24C", "CRC16", "CRC11", "CRC6" or None
        Or a polynomial with its leading term, such as 0x107, of degree up to 32.
    target_bler : float
        The block error rate that RF-II and "auto" design for.
    channel
        "awgn", "rayleigh", `Rician(k_factor)`, samples of power gain or SINR, a Sionna
        `ChannelModel`, a callable `(x, no) -> (y, no_eff)`, a `CustomChannel` or an `OFDMSlot`.
    design_esno_db : float or None
        By default, the Es/N0 at which the channel carries the code's rate.
    shaping : bool
        Send points of low energy more often, if that pays.
    interleave : bool
        Spread an MLC code's symbols by a fixed permutation, for correlated fading. BICM always
        interleaves its bits.
    sequence : ints or None
        Your own reliability order, least reliable first, in place of the 5G sequence.
    num_rvs : int, 1 to 4
        Redundancy versions for HARQ. The first sends the same symbols as without.
    harq : "freezing" or "extension"
        Freezing suits every code, on a steady channel: each version has to decode. Extension
        survives faded and missing versions, and needs unshaped BICM or one bit a symbol.
    parity_bits : int from 0 to 32, or "auto"
        Good positions of each block that carry parities of earlier bits, so that a long list makes
        fewer errors. Unless it is 0, some frozen inputs carry parities too. "auto" suits 32 paths
        or more: it is 9, less at high rates, and 0 beside a CRC of 6 bits or more. They detect no
        errors: only a CRC does.

    Examples
    --------
    >>> code = construct(1536, 512, "64qam")
    >>> code.level_sizes, round(code.design_esno_db, 1)
    ((0, 47, 133, 374, 487, 511), 9.9)
    """
    options = {name: value for name, value in locals().items() if name in DESIGN_OPTIONS}
    return Designer(constellation, **options).construct(k, num_symbols)


DESIGN_OPTIONS: JsonDict = construct.__kwdefaults__ or {}


class Designer(Settings):
    """Takes the options of `construct`, and keeps what it learns of a channel."""

    def __init__(self, constellation: Any, **options: Any) -> None:
        checks.no_keywords("construct", options.keys() - DESIGN_OPTIONS.keys())
        super().__init__(constellation, DESIGN_OPTIONS | options)
        self._warn_of_unused()

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        code = self._design(self._check_size(k, num_symbols))
        if code.scheme == "bicm":
            warn_of_poor_labels(self.bit_points, code.coderate)
        elif code.num_rvs > 1:
            warn_of_gray_levels(self.points, self.labeling)
        if self.scheme == "mlc" and isinstance(self.channel, MeasuredChannel):
            warn_of_fixed_levels(code, self.channel.function, self.channel.name, stacklevel=4)
        return code

    def _design(self, size: tuple[int, int]) -> MLCPolarCode:
        if self.scheme == "auto":
            return choose(self, *size)
        if self.scheme == "bicm" and isinstance(self.channel, MeasuredChannel):
            return assemble(self.but(channel=operating_point(self, self.channel, *size)[1]), *size)
        return assemble(self, *size)

    def level_sizes(self, k: Any, num_symbols: int) -> np.ndarray:
        """int32 [..., m] for payloads `k` [...]. BICM's one level is followed by zeros."""
        payloads = checks.as_array(k)
        checked = [self._check_size(value, num_symbols) for value in payloads.ravel().tolist()]
        sizes = np.zeros((payloads.size, self.num_levels), np.int32)
        if checked and self._only_fills_rates(length := checked[0][1]):
            totals = payloads.ravel().astype(np.int64) + crc_length(self.crc_degree)
            sizes[:] = MultilevelDesign(self, length, length).fill(totals)[0]
        else:
            for row, size in zip(sizes, checked, strict=True):
                own = self.construct(*size).level_sizes
                row[: len(own)] = own
        return sizes.reshape(*payloads.shape, self.num_levels)

    def all_level_sizes(self, num_symbols: int) -> np.ndarray:
        """The level sizes for k = 1, 2, ... up to the full rate."""
        _, num_symbols = self._check_size(self.num_rvs, num_symbols)
        if not self._only_fills_rates(num_symbols):
            raise ValueError(
                "k must be a constant under XLA unless the design is plain rate filling of one "
                f"block, got scheme={self.scheme!r}, method={self.method!r}, "
                f"shaping={self.shaping}, parity_bits={self.parity_bits!r}, "
                f"num_symbols={num_symbols}"
            )
        largest = self.num_levels * num_symbols - crc_length(self.crc_degree)
        return self.but(num_rvs=1).level_sizes(np.arange(largest) + 1, num_symbols)

    def to_dict(self) -> JsonDict:
        return self.saved(DESIGN_OPTIONS)

    def _warn_of_unused(self) -> None:
        for name, cure in unused_options(vars(self)).items():
            warnings.warn(
                f"{name}={getattr(self, name)!r} has no effect {cure}", InputWarning, stacklevel=4
            )

    def _only_fills_rates(self, num_symbols: int) -> bool:
        is_one_block = self.scheme == "mlc" and num_symbols <= checks.MAX_BLOCK_SYMBOLS
        return is_one_block and self.method != "ga" and not (self.shaping or self.parity_bits)

    def _check_size(self, k: int, num_symbols: int) -> tuple[int, int]:
        num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
        k = checks.integer("k", k, 1)
        if isinstance(function := getattr(self.channel, "function", None), Channel):
            function.check_length(num_symbols)
        block_sizes(self, k, num_symbols)
        return k, num_symbols
