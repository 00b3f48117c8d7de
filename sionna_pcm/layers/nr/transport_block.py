"""Sionna's `TBDecoder` around our LDPC decoder. Works with Sionna 1.2 and 2."""

from typing import Any

from sionna.phy import nr

from ...inputs import checks
from ...sionna_line import line_module
from .ldpc_settings import check_honoured

_ldpc = line_module("ldpc", "TBDecoder")


class TBDecoder(nr.TBDecoder):
    """Takes the place of Sionna's `TBDecoder`, as in `PUSCHReceiver(tb_decoder=...)`.

    Its code blocks go through our `LDPC5GDecoder`, and differ from Sionna's as that says.

    Parameters
    ----------
    encoder : Sionna's `TBEncoder`
        That of a `PUSCHTransmitter` is its `_tb_encoder`. The transmitter itself will do too.
    num_bp_iter : int
    cn_update, vn_update : as for our `LDPC5GDecoder`
    precision : as for Sionna's
        So is `device` on Sionna 2.
    """

    def __init__(
        self,
        encoder: Any,
        num_bp_iter: int = 20,
        cn_update: Any = "boxplus-phi",
        vn_update: Any = "sum",
        precision: str | None = None,
        **where: Any,
    ) -> None:
        checks.no_keywords(type(self).__name__, where.keys() - {"device"})
        check_honoured(cn_update=cn_update, vn_update=vn_update)
        num_iter = checks.integer("num_bp_iter", num_bp_iter, 0)
        encoder = encoder._tb_encoder if isinstance(encoder, nr.PUSCHTransmitter) else encoder
        if not isinstance(encoder, nr.TBEncoder):
            raise TypeError(f"encoder must be a TBEncoder, got {checks.show(encoder)}")
        super().__init__(encoder, num_iter, precision=precision, **where)
        self._decoder = _ldpc.LDPC5GDecoder(
            encoder.ldpc_encoder, num_iter=num_iter, precision=self.precision, **where
        )
