"""The stand-in for the LDPC decoder of Sionna 2."""

from ...transport.ops import Tensor
from ..nr.ldpc_settings import LDPCSettings, checked_iterations
from .base import SionnaLayer
from .ldpc_op import decode_ldpc


class LDPC5GDecoder(LDPCSettings, SionnaLayer):
    __doc__ = LDPCSettings.__doc__

    def _prepare(self) -> None:
        """The operator takes plain numbers, so it needs no handle."""

    def _decode(self, llr: Tensor, num_iter: Tensor, rv: tuple[int, ...]) -> Tensor:
        k, n, rows, graph, *options = self._decoding
        iterations = num_iter if num_iter is self._num_iter else checked_iterations(num_iter)
        return decode_ldpc(llr, [k, n, rows, graph], *options, iterations, list(rv))
