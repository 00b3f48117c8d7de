"""Stand-ins for the polar decoders of Sionna 2."""

from typing import Any

import torch
from numpy.typing import ArrayLike

from ...inputs import signals
from ...transport.ops import State, Tensor
from ..nr.polar_decoder import BinaryDecoder
from ..nr.polar_settings import FiveGSettings, SCLSettings, without_tuning
from .base import SionnaLayer
from .polar_op import decode_binary


class _PolarDecoder(SionnaLayer):
    _decoder: BinaryDecoder
    _backend: str
    _return_crc_status: bool

    def _prepare(self) -> None:
        self._decoder_json = torch.frombuffer(bytearray(self._decoder.to_json()), dtype=torch.uint8)

    def call(self, llr_ch: Tensor) -> Tensor:
        """Decode log P(1)/P(0) `llr_ch` [..., n] into 0/1 floats, and the CRC status if asked."""
        llr = self._tensor("llr_ch", llr_ch, "iuf")
        n = self._decoder.n
        batch = signals.batch_shape("llr_ch", llr.shape, {"n": n})
        bits, passed = self._decode(llr.reshape(-1, n))
        bits = bits.reshape(*batch, self._decoder.k)
        return (bits, passed.reshape(batch)) if self._return_crc_status else bits

    def _decode(self, llr: Tensor) -> State:
        return decode_binary(llr, self._decoder_json, self._decoder.k, self._backend != "graph")


class PolarSCLDecoder(SCLSettings, _PolarDecoder):
    __doc__ = SCLSettings.__doc__

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int = 8,
        crc_degree: str | None = None,
        ind_iil_inv: ArrayLike | None = None,
        return_crc_status: bool = False,
        *,
        use_hybrid_sc: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        arithmetic: str = "auto",
        precision: str | None = None,
        device: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, without_tuning(keywords) | {"device": device})
        self._set_options(list_size, return_crc_status, adaptive, backend, arithmetic)
        self._configure(frozen_pos, n, crc_degree, ind_iil_inv, use_hybrid_sc)
        self._prepare()


class Polar5GDecoder(FiveGSettings, _PolarDecoder):
    __doc__ = FiveGSettings.__doc__

    def __init__(
        self,
        enc_polar: Any,
        dec_type: str = "SC",
        list_size: int = 8,
        num_iter: int = 20,
        return_crc_status: bool = False,
        *,
        adaptive: bool = False,
        backend: str = "auto",
        arithmetic: str = "auto",
        precision: str | None = None,
        device: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, without_tuning(keywords) | {"device": device})
        self._set_options(list_size, return_crc_status, adaptive, backend, arithmetic)
        where = {"precision": self.precision, "device": self.device}
        self._configure(enc_polar, dec_type, num_iter, PolarSCLDecoder, **where)
        self._prepare()

    def _decode(self, llr: Tensor) -> State:
        if self._sionnas is None:
            return super()._decode(llr)
        return self._sionnas(llr) if self._return_crc_status else (self._sionnas(llr), None)
