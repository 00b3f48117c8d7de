"""Stand-ins for LDPC's classes whose pickled state has changed. Each turns into the real one."""

import numpy as np
from scipy.sparse import csr_matrix

from ..baselines import ldpc
from ..inputs.json_values import JsonDict
from ..ldpc import block
from ..ldpc.layers import Layers
from ..ldpc.mother_code import MESSAGE_COLUMNS, MotherCode
from .link_state import current_state


class LDPCBlock(block.LDPCBlock):
    """Up to release 0.6, a block kept its parity-check matrix and dense generators."""

    def __setstate__(self, state: JsonDict) -> None:
        parts = (state[name] for name in ("checks", "filler", "lifting", "laps"))
        vars(self).update(vars(_block_of(*parts)))
        self.__class__ = block.LDPCBlock  # type: ignore[assignment]


class LDPCLink(ldpc.LDPCLink):
    """Release 0.1 kept its one block's matrices in the link."""

    def __setstate__(self, state: JsonDict) -> None:
        only = _block_of(state["_checks"], state["_filler"], state["_lifting"], [state["_laps"]])
        vars(self).update(
            current_state(state),
            _runs=[(only, 1, state["n"])],
            _share=state["_message_bits"],
            _block_crc=None,
            _graph=only.mother.graph,
        )
        self.__class__ = ldpc.LDPCLink  # type: ignore[assignment]


def _block_of(
    checks: csr_matrix, filler: slice, lifting: int, laps: list[np.ndarray]
) -> block.LDPCBlock:
    graph = 2 if filler.stop == MESSAGE_COLUMNS[2] * lifting else 1
    mother = MotherCode(filler.start, graph, Layers.of(checks, lifting))
    return block.LDPCBlock(mother, [_version_of(places) for places in laps])


def _version_of(places: np.ndarray) -> block.Version:
    """`places` [laps, bits] says where each bit was sent, and holds n for nowhere."""
    is_sent = places < places.max()
    order = places[is_sent].astype(np.int32)
    bits = np.empty(len(order), np.int32)
    bits[order] = is_sent.nonzero()[1]
    return block.Version(bits, order)
