"""What a code holds for its later redundancy versions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..inputs import checks

# It only has to pick from the list: the first transmission's CRC checks the whole payload.
RETRANSMISSION_CRC = "CRC6"


class Retransmission(NamedTuple):
    """A further block, whose payload is these bits of the first block's payload."""

    code: Any  # an MLCPolarCode
    sources: np.ndarray


def check_retransmissions(given: Sequence[Retransmission], k: int) -> tuple[Retransmission, ...]:
    checks.integer("num_rvs", len(given) + 1, 1, checks.MAX_RVS)
    checked = []
    for code, sources in given:
        sources = checks.integers("sources", sources)
        if len(np.intersect1d(sources, np.arange(k))) != code.k or len(sources) != code.k:
            raise ValueError(
                f"sources must be {code.k} different bits of {k}, got {checks.show(sources)}"
            )
        checked.append(Retransmission(code, checks.read_only(sources)))
    return tuple(checked)
