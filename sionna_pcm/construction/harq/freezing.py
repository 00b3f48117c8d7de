"""Designs the versions of HARQ by incremental freezing.

After t versions, each holds about k/t unknown bits. Later versions have a CRC6, which only picks
from the list, and always use the full list. The CRC of version 0 checks the whole payload, and the
status is true only if all hold.
"""

from collections.abc import Callable

import numpy as np

from ...code.crc import crc_length
from ...code.mlc_code import MLCPolarCode, changed
from ...code.retransmission import RETRANSMISSION_CRC, Retransmission
from ...inputs import checks
from ..block_design import BlockDesign, NoRoom
from ..energy import with_all_points, with_unit_energy
from ..settings import Settings

# At the low rates of retransmissions, RF-II measures best with this small a back-off.
_RETRANSMISSION_BLER = 0.3


def with_freezing(
    first: MLCPolarCode, design: Callable[[Settings], BlockDesign], settings: Settings
) -> MLCPolarCode:
    """Transmission t takes over bits until all t hold equally many."""
    k = first.k
    changes = {"design_esno_db": None, "target_bler": _RETRANSMISSION_BLER, "parity_bits": 0}
    lower = design(settings.but(crc_degree=RETRANSMISSION_CRC, **changes))
    # The first transmission has the longer CRC, so it holds as many payload bits less.
    extra = crc_length(settings.crc_degree) - lower.crc_bits
    sent = [Retransmission(first, np.arange(k))]
    held = [np.arange(k)]
    for count in range(2, settings.num_rvs + 1):
        own = max((k + extra + count - 1) // count - extra, 1)
        shares = [own, *((k - own + np.arange(count - 1)[::-1]) // (count - 1))]
        handed = []
        for i, (part, sources) in enumerate(sent):
            weakness = lower.weakness(part, int(shares[i]) + extra * (i == 0))
            by_weakness = held[i][np.argsort(weakness[held[i]], kind="stable")]
            held[i] = by_weakness[: shares[i]]
            handed.append(sources[by_weakness[shares[i] :]])
        sources = checks.read_only(np.sort(np.concatenate(handed)))
        sent.append(Retransmission(_later_version(lower, len(sources), first), sources))
        held.append(np.arange(len(sources)))
    return changed(first, retransmissions=tuple(sent[1:]))


def _later_version(design: BlockDesign, k: int, first: MLCPolarCode) -> MLCPolarCode:
    """One mapper serves all versions, so they share the first one's points and its prior."""
    nu = first.shaping.nu if first.shaping else 0.0

    def code(effort: float) -> MLCPolarCode | None:
        designed = design.code(k, nu, effort)
        return designed and with_all_points(
            changed(designed, points=first.points) if nu else designed
        )

    if (version := with_unit_energy(code) if nu else code(1.0)) is None:
        raise NoRoom
    return version
