"""Stand-ins for classes whose pickled state has changed. Once loaded, each is the real class."""

from typing import Any

from ..baselines import ldpc
from ..baselines.ldpc_block import LDPCBlock
from .link_state import current_state


class LDPCLink(ldpc.LDPCLink):
    """Release 0.1 kept its one block's matrices in the link."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        block = object.__new__(LDPCBlock)
        vars(block).update({name: state[f"_{name}"] for name in ("checks", "filler", "lifting")})
        block.generators, block.laps = [state["_generator"]], [state["_laps"]]
        vars(self).update(
            current_state(state),
            _runs=[(block, 1, state["n"])],
            _share=state["_message_bits"],
            _block_crc=None,
            _graph=2 if block.filler.stop == 10 * block.lifting else 1,
        )
        self.__class__ = ldpc.LDPCLink  # type: ignore[assignment]
