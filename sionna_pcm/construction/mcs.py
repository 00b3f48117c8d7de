"""The 5G modulation and coding schemes of TS 38.214."""

from typing import Any, NamedTuple

from ..code.mlc_code import MLCPolarCode
from ..inputs import checks
from .designer import construct

# Code rates times 1024, by bits per symbol. Tables 5.1.3.1-1 to -4.
_TABLES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
    4: {
        2: (120, 193, 449),
        4: (378, 490, 616),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
        10: (805.5, 853, 900.5, 948),
    },
}
# Tables 6.1.4.1-1 and -2. Without pi/2-BPSK, the one-bit entries become QPSK at half the rate.
_PRECODED_TABLES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        1: (240, 314),
        2: (193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        1: (60, 80, 100, 128, 156, 198),
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (378, 434, 490, 553, 616, 658, 699, 772),
        6: (567, 616, 666, 772),
    },
}


class Mcs(NamedTuple):
    num_bits_per_symbol: int
    coderate: float

    @property
    def constellation(self) -> str:
        return {1: "bpsk", 2: "qpsk"}.get(
            self.num_bits_per_symbol, f"{1 << self.num_bits_per_symbol}qam"
        )

    def payload(self, num_symbols: int) -> int:
        """The payload bits of a block: the coded bits times the rate, rounded down."""
        num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
        k = int(self.num_bits_per_symbol * num_symbols * self.coderate)
        if k < 1:
            raise ValueError(f"num_symbols must give this MCS a payload bit, got {num_symbols}")
        return k


def mcs_table(
    table: int = 2, *, transform_precoding: bool = False, pi2bpsk: bool = False
) -> list[Mcs]:
    """The entries of a 5G MCS table.

    Each has `num_bits_per_symbol`, `coderate`, `constellation` and `payload(num_symbols)`.

    Parameters
    ----------
    table : int, 1 to 4
    transform_precoding, pi2bpsk : bool
        As for Sionna's `decode_mcs_index`.

    Examples
    --------
    >>> mcs_table(2)[11]
    Mcs(num_bits_per_symbol=6, coderate=0.455078125)
    """
    tables = (
        _PRECODED_TABLES if checks.flag("transform_precoding", transform_precoding) else _TABLES
    )
    fewest_bits = 1 if checks.flag("pi2bpsk", pi2bpsk) else 2
    return [
        Mcs(max(m, fewest_bits), rate / 1024 * m / max(m, fewest_bits))
        for m, rates in tables[checks.integer("table", table, 1, len(tables))].items()
        for rate in rates
    ]


def mcs_entry(mcs: int, table: int, **variant: bool) -> Mcs:
    entries = mcs_table(table, **variant)
    return entries[checks.integer("mcs", mcs, 0, len(entries) - 1)]


def construct_mcs(
    mcs: int,
    num_symbols: int,
    table: int = 2,
    *,
    transform_precoding: bool = False,
    pi2bpsk: bool = False,
    **options: Any,
) -> MLCPolarCode:
    """The code for a 5G MCS. Its payload is the coded bits times the rate; the CRC comes on top.

    Parameters
    ----------
    mcs : int
    num_symbols : int
    table : int, 1 to 4
        The default is 2, while that of Sionna's `TBConfig` is 1.
    transform_precoding, pi2bpsk : as for `mcs_table`
    options : as for `construct`

    Examples
    --------
    >>> construct_mcs(11, 256).k
    699
    """
    entry = mcs_entry(mcs, table, transform_precoding=transform_precoding, pi2bpsk=pi2bpsk)
    return construct(entry.payload(num_symbols), num_symbols, entry.constellation, **options)
