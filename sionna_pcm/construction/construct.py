"""The one call that makes a code."""

from typing import Any

from ..code.mlc_code import MLCPolarCode
from .designer import Designer


def construct(
    k: int,
    num_symbols: int,
    constellation: Any,
    *,
    method: str = "rf2",
    labeling: str = "sp",
    crc_degree: str | None = "CRC16",
    target_bler: float = 0.1,
    channel: Any = "awgn",
    design_esno_db: float | None = None,
    shaping: bool = False,
    interleave: bool = False,
    sequence: Any = None,
) -> MLCPolarCode:
    """Design a multilevel polar code.

    Parameters
    ----------
    k : int
        Payload bits, without the CRC.
    num_symbols : int
        Symbols per block, 1 to 16,384.
    constellation : str, array or Sionna `Constellation`
        "bpsk", "qpsk", "64qam", "16-QAM", "8psk", "4pam", ..., or any 2^m distinct points up to
        4096. The code keeps its own unit-energy copy.
    method : "rf2", "rf1" or "ga"
        Rate filling by finite-length rate or by capacity, or the Gaussian approximation.
    labeling : "sp", "gray" or "keep"
        Set partitioning, Gray, or the order of the given points.
    crc_degree : "CRC24A", "CRC24B", "CRC24C", "CRC16", "CRC11", "CRC6" or None
    target_bler : float
        The block error rate that RF-II designs for.
    channel
        "awgn", "rayleigh", `Rician(k_factor)`, samples of power gain or SINR, a Sionna
        `ChannelModel`, or a callable `(x, no) -> (y, no_eff)`. Fading is taken to be ergodic
        within a block.
    design_esno_db : float or None
        By default, the Es/N0 at which the level rates add up to the code's rate.
    shaping : bool
        Shape the symbol distribution of square QAM or PAM, if that pays.
    interleave : bool
        Spread the symbols by a fixed permutation, for correlated fading.
    sequence : ints or None
        Your own reliability order, least reliable first, in place of the 5G sequence.

    >>> code = construct(1536, 512, "64qam")
    >>> code.level_sizes, round(code.design_esno_db, 1)
    ((0, 47, 133, 374, 487, 511), 9.9)
    """
    designer = Designer(
        constellation,
        method=method,
        labeling=labeling,
        crc_degree=crc_degree,
        target_bler=target_bler,
        channel=channel,
        design_esno_db=design_esno_db,
        shaping=shaping,
        interleave=interleave,
        sequence=sequence,
    )
    return designer.construct(k, num_symbols)
