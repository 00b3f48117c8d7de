"""The stand-in for the LDPC decoder of Sionna 1.2."""

import warnings
from typing import Self

import keras
import numpy as np
import tensorflow as tf
from sionna.phy.fec import ldpc

from ...inputs import signals
from ...inputs.json_values import JsonDict
from ...transport.ops import Tensor
from ...warning_kinds import DecodingWarning
from ..nr.ldpc_settings import LDPCSettings, checked_iterations
from .base import SionnaLayer, serializable
from .modes import call_numpy


@serializable
class LDPC5GDecoder(LDPCSettings, SionnaLayer):
    __doc__ = LDPCSettings.__doc__

    def _decode(self, llr: Tensor, num_iter: Tensor, rv: tuple[int, ...]) -> Tensor:
        decoding = self._decoding
        num_iter = num_iter if tf.is_tensor(num_iter) else checked_iterations(num_iter)
        if not self._is_native("auto"):
            return self._by_sionna(llr, num_iter, rv)

        def run(llr: np.ndarray, num_iter: np.ndarray) -> list[np.ndarray]:
            return [decoding.run(llr, checked_iterations(num_iter), rv)]

        (result,) = call_numpy(run, [llr, tf.convert_to_tensor(num_iter)], [tf.float32])
        return tf.cast(result, self.rdtype)

    def _by_sionna(self, llr: Tensor, num_iter: Tensor, rv: tuple[int, ...]) -> Tensor:
        if rv != (0,):
            raise ValueError(f"rv must be [0] under XLA and in a SavedModel, got {list(rv)}")
        warnings.warn(
            "XLA and a SavedModel cannot call the compiled LDPC decoder, so Sionna's default one "
            "runs in its place. It is slower, and needs about twice the iterations. Take "
            "tf.function without jit_compile",
            DecodingWarning,
            stacklevel=2,
        )
        options = self._arguments()
        del options["encoder"], options["harq_mode"]
        with tf.init_scope():
            # Sionna 1.2 prunes the whole matrix where there is nothing to prune.
            encoder = self.encoder
            can_prune = encoder.n_ldpc - encoder.k_ldpc + encoder.k - encoder.n >= 3 * encoder.z
            options |= {"prune_pcm": can_prune, "precision": self.precision}
            decoder = ldpc.LDPC5GDecoder(encoder, **options)  # XLA refuses its layered schedule
        # Its loop needs AutoGraph, which does not look inside a Keras layer.
        return tf.function(decoder)(tf.stop_gradient(llr[:, 0]), num_iter=num_iter)

    def compute_output_shape(self, llr_ch_shape: signals.Shape) -> signals.Shape:
        """The shape of the result without `rv`."""
        batch = signals.batch_shape("llr_ch", llr_ch_shape, {"n": self._decoding.n})
        return *batch, self._decoding.output_size

    def compute_output_spec(self, llr_ch: Tensor, *, rv: Tensor = None, **_: object) -> Tensor:
        batch = signals.batch_shape("llr_ch", llr_ch.shape, self._versions(rv, llr_ch.shape)[1])
        return keras.KerasTensor((*batch, self._decoding.output_size), self.rdtype.name)

    def _arguments(self) -> JsonDict:
        decoding = self._decoding
        rows = self.encoder.num_bits_per_symbol and decoding.interleaver_rows
        return {
            "encoder": [decoding.k, decoding.n, rows, f"bg{decoding.graph}"],
            "hard_out": decoding.hard_out,
            "return_infobits": decoding.return_infobits,
            "num_iter": self.num_iter,
            "llr_max": decoding.llr_max,
            "harq_mode": self._harq_mode,
        }

    @classmethod
    def from_config(cls, config: JsonDict) -> Self:
        encoder = ldpc.LDPC5GEncoder(*config["encoder"], precision=config["precision"])
        return cls(**config | {"encoder": encoder})
