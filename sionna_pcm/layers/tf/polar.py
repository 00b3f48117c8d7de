"""Stand-ins for the polar decoders of Sionna 1.2."""

from functools import partial
from typing import Any, Self

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import Polar5GEncoder

from ...inputs import signals
from ...inputs.json_values import JsonDict
from ...transport.ops import State, Tensor
from ..nr.polar_decoder import NAN_RULE, BinaryDecoder
from ..nr.polar_settings import FiveGSettings, SCLSettings, without_tuning
from .base import SionnaLayer, serializable
from .modes import as_graph, call_numpy, refuse
from .shapes import as_blocks, restore_batch


class _PolarDecoder(SionnaLayer):
    _decoder: BinaryDecoder
    _backend: str
    _return_crc_status: bool

    def _prepare(self) -> None:
        self._graph_decoder = as_graph(partial(self._decoder.in_graph, self._ops))

    def call(self, llr_ch: Tensor) -> Tensor:
        """Decode log P(1)/P(0) `llr_ch` [..., n] into 0/1 floats, and the CRC status if asked."""
        llr = self._tensor("llr_ch", llr_ch, "iuf")
        blocks = tf.cast(as_blocks("llr_ch", llr, {"n": self._decoder.n}), self.rdtype)
        bits, passed = self._decode(blocks)
        bits = restore_batch(tf.cast(bits, self.rdtype), llr, 1, [self._decoder.k])
        return (bits, restore_batch(passed, llr, 1, [])) if self._return_crc_status else bits

    def _decode(self, llr: Tensor) -> State:
        if self._is_native(self._backend):
            return tuple(call_numpy(self._decoder.natively, [llr], [tf.uint8, tf.bool]))
        refuse(tf.math.is_nan(llr), llr, NAN_RULE)
        return self._graph_decoder(tf.stop_gradient(llr))

    def compute_output_shape(self, llr_ch_shape: signals.Shape) -> Any:
        """The shape or shapes of the result."""
        batch = signals.batch_shape("llr_ch", llr_ch_shape, {"n": self._decoder.n})
        bits = (*batch, self._decoder.k)
        return (bits, batch) if self._return_crc_status else bits

    def compute_output_spec(self, llr_ch: Tensor) -> Tensor:
        batch = signals.batch_shape("llr_ch", llr_ch.shape, {"n": self._decoder.n})
        bits = keras.KerasTensor((*batch, self._decoder.k), self.rdtype.name)
        return (bits, keras.KerasTensor(batch, "bool")) if self._return_crc_status else bits


@serializable
class PolarSCLDecoder(SCLSettings, _PolarDecoder):
    __doc__ = SCLSettings.__doc__

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int = 8,
        crc_degree: str | None = None,
        use_hybrid_sc: bool = False,
        use_fast_scl: bool = True,
        cpu_only: bool = False,
        use_scatter: bool = False,
        ind_iil_inv: ArrayLike | None = None,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        adaptive: bool = False,
        backend: str = "auto",
        arithmetic: str = "auto",
        **keywords: Any,
    ) -> None:
        keywords |= {"use_fast_scl": use_fast_scl, "cpu_only": cpu_only, "use_scatter": use_scatter}
        super().__init__(precision, without_tuning(keywords))
        self._set_options(list_size, return_crc_status, adaptive, backend, arithmetic)
        self._configure(frozen_pos, n, crc_degree, ind_iil_inv, use_hybrid_sc)
        self._prepare()

    def _arguments(self) -> JsonDict:
        code = self._decoder.code
        return self._options() | {
            "frozen_pos": self.frozen_pos.tolist(),
            "n": self.n,
            "crc_degree": code.crc_degree,
            "use_hybrid_sc": self._use_hybrid_sc,
            "ind_iil_inv": np.searchsorted(self.info_pos, code.message).tolist(),
        }


@serializable
class Polar5GDecoder(FiveGSettings, _PolarDecoder):
    __doc__ = FiveGSettings.__doc__

    def __init__(
        self,
        enc_polar: Any,
        dec_type: str = "SC",
        list_size: int = 8,
        num_iter: int = 20,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        adaptive: bool = False,
        backend: str = "auto",
        arithmetic: str = "auto",
        **keywords: Any,
    ) -> None:
        super().__init__(precision, without_tuning(keywords))
        self._set_options(list_size, return_crc_status, adaptive, backend, arithmetic)
        self._configure(enc_polar, dec_type, num_iter, PolarSCLDecoder, precision=self.precision)
        self._prepare()

    def _decode(self, llr: Tensor) -> State:
        if self._sionnas is None:
            return super()._decode(llr)
        # Its loop needs AutoGraph, which does not look inside a Keras layer.
        result = (self._sionnas if tf.executing_eagerly() else tf.function(self._sionnas))(llr)
        return result if self._return_crc_status else (result, None)

    def _arguments(self) -> JsonDict:
        return self._options() | {
            "enc_polar": [self.k_target, self.n_target, self._channel_type],
            "dec_type": self._dec_type,
            "num_iter": self._num_iter,
        }

    @classmethod
    def from_config(cls, config: JsonDict) -> Self:
        encoder = Polar5GEncoder(*config["enc_polar"], precision=config["precision"])
        return cls(**{**config, "enc_polar": encoder})
