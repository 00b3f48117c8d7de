"""`LDPC5GDecoder`, as far as it is the same in Sionna 1.2 and 2."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from sionna.phy.fec.ldpc import LDPC5GEncoder

from ...inputs import checks
from ...ldpc.block import LLR_MAX
from ...ldpc.decoder import MOST_ITERATIONS
from ...transport.ops import Tensor
from ..blocks import Block
from .ldpc_decoder import Decoding

_UNCLIPPED = 1e4  # for llr_max=None
# The values that mean what this decoder does.
_HONOURED = {
    "cn_update": ("boxplus-phi", "boxplus"),
    "vn_update": ("sum",),
    "cn_schedule": ("layered",),
    "v2c_callbacks": (None,),
    "c2v_callbacks": (None,),
    "return_state": (False,),
    "msg_v2c": (None,),
}


def check_honoured(**given: object) -> None:
    for name, value in given.items():
        value = None if isinstance(value, list | tuple) and not value else value
        if not (isinstance(value, str | bool | None) and value in _HONOURED[name]):
            raise ValueError(
                f"{name} must be {' or '.join(map(repr, _HONOURED[name]))} for the compiled "
                f"decoder, got {checks.show(value)}: take Sionna's own layer for that, "
                "sionna.phy.fec.ldpc.LDPC5GDecoder"
            )


class LDPCSettings(Block):
    """Takes the place of Sionna's `LDPC5GDecoder`, with its arguments. It runs on the CPU.

    It is sum-product decoding too, but differs in three ways:

    - Its schedule is layered. That needs about half the iterations of Sionna's default, flooding.
    - A block stops once it satisfies every check, or once its messages are at rest. So the soft
      output of a decoded block is smaller than after all iterations.
    - It has no gradients.

    XLA and a SavedModel cannot call a compiled kernel. There it warns, and runs Sionna's default
    decoder.

    Parameters
    ----------
    encoder : Sionna's `LDPC5GEncoder`
    hard_out, return_infobits, num_iter, precision : as for Sionna's
    llr_max : at least 20, or None
        The inputs and the outputs are clipped to it. The messages are not.
    harq_mode : bool
        As on Sionna 2: the call takes a list `rv`, and its input has an axis of that length.
    prune_pcm : bool
        Without effect: checks that nothing was sent of are always skipped.
    cn_update, vn_update, cn_schedule, v2c_callbacks, c2v_callbacks, return_state
        Only their defaults, and `cn_update="boxplus"`. Any other value is refused.

    Attributes
    ----------
    encoder, num_iter, llr_max, coderate
    """

    @abstractmethod
    def _decode(self, llr: Tensor, num_iter: Tensor, rv: tuple[int, ...]) -> Tensor:
        """From [B, len(rv), n]."""

    def __init__(
        self,
        encoder: LDPC5GEncoder,
        cn_update: Any = "boxplus-phi",
        vn_update: Any = "sum",
        cn_schedule: Any = "layered",
        hard_out: bool = True,
        return_infobits: bool = True,
        num_iter: int = 20,
        llr_max: float | None = LLR_MAX,
        v2c_callbacks: object = None,
        c2v_callbacks: object = None,
        prune_pcm: bool = True,
        return_state: bool = False,
        *,
        harq_mode: bool = False,
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        if not isinstance(encoder, LDPC5GEncoder):
            raise TypeError(f"encoder must be an LDPC5GEncoder, got {checks.show(encoder)}")
        check_honoured(cn_update=cn_update, vn_update=vn_update, cn_schedule=cn_schedule)
        check_honoured(v2c_callbacks=v2c_callbacks, c2v_callbacks=c2v_callbacks)
        check_honoured(return_state=return_state)
        checks.flag("prune_pcm", prune_pcm)
        if llr_max is not None and checks.real("llr_max", llr_max) < LLR_MAX:
            raise ValueError(
                f"llr_max must be at least {LLR_MAX:g}, since the compiled decoder does not clip "
                f"its messages, got {llr_max}: take Sionna's own layer for that"
            )
        self._encoder = encoder
        self._harq_mode = checks.flag("harq_mode", harq_mode)
        self._decoding = Decoding(
            encoder.k,
            encoder.n,
            int(encoder.num_bits_per_symbol or 1),
            int(encoder._bg.removeprefix("bg")),
            min(float(llr_max or _UNCLIPPED), _UNCLIPPED),
            checks.flag("hard_out", hard_out),
            checks.flag("return_infobits", return_infobits),
        )
        self.num_iter = num_iter
        self._prepare()

    @property
    def encoder(self) -> LDPC5GEncoder:
        return self._encoder

    @property
    def coderate(self) -> float:
        return self._decoding.k / self._decoding.n

    @property
    def llr_max(self) -> float:
        return self._decoding.llr_max

    @property
    def num_iter(self) -> int:
        return self._num_iter

    @num_iter.setter
    def num_iter(self, num_iter: int) -> None:
        self._num_iter = checked_iterations(num_iter)

    def call(
        self,
        llr_ch: Tensor,
        *,
        rv: Sequence[int] | None = None,
        num_iter: Tensor = None,
        msg_v2c: None = None,
    ) -> Tensor:
        """Decode log P(1)/P(0) `llr_ch` [..., n], or with a list `rv` [..., len(rv), n].

        The result is [..., k], or without `return_infobits` [..., n]. `num_iter` holds for this
        call alone. `msg_v2c` is refused.
        """
        check_honoured(msg_v2c=msg_v2c)
        llr = self._tensor("llr_ch", llr_ch, "iuf")
        versions, trailing = self._versions(rv, tuple(llr.shape))
        blocks = self._ops.floats(self._blocks("llr_ch", llr, trailing))
        blocks = self._ops.reshape(blocks, [-1, len(versions), self._decoding.n])
        decoded = self._decode(blocks, self._num_iter if num_iter is None else num_iter, versions)
        return self._restored(decoded, llr, len(trailing), [self._decoding.output_size])

    def _versions(
        self, rv: Sequence[int] | None, shape: tuple[int | None, ...]
    ) -> tuple[tuple[int, ...], dict[str, int]]:
        """And the input's last dimensions. As in Sionna, one version need not have its axis."""
        if rv is not None and not self._harq_mode:
            raise ValueError(f"rv must be None unless harq_mode=True, got {checks.show(rv)}")
        versions = tuple(checks.integer("rv", x, 0, checks.MAX_RVS - 1) for x in rv or (0,))
        has_axis = len(versions) > 1 or (self._harq_mode and len(shape) > 2 and shape[-2] == 1)
        return versions, ({"len(rv)": len(versions)} if has_axis else {}) | {"n": self._decoding.n}


def checked_iterations(num_iter: object) -> int:
    return checks.integer("num_iter", num_iter, 0, MOST_ITERATIONS)
