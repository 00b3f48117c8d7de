"""The arguments and properties of the polar decoders, the same in Sionna 1.2 and 2."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sionna.phy.fec import polar

from ...backends.native.arithmetic import check_arithmetic
from ...code.crc import crc_length
from ...inputs import checks
from ...inputs.json_values import JsonDict
from ...transport import whole_codes as transport
from ...warning_kinds import DesignWarning
from ..settings import check_backend
from .polar_code import code_of_encoder, code_of_positions
from .polar_decoder import BinaryDecoder

_DECODER_TYPES = ("SC", "SCL", "hybSCL", "BP")
_TUNING_FLAGS = ("use_fast_scl", "cpu_only", "use_scatter")
# Sionna's values of `llr_max`.
_SCL_LLR_MAX = 30.0
_5G_LLR_MAX = 100.0


def without_tuning(keywords: JsonDict) -> JsonDict:
    """Check and drop the options that only choose among Sionna's implementations."""
    for name in keywords.keys() & _TUNING_FLAGS:
        checks.flag(name, keywords[name])
    return {name: value for name, value in keywords.items() if name not in _TUNING_FLAGS}


class _Settings:
    _decoder: BinaryDecoder

    def _set_options(
        self,
        list_size: object,
        return_crc_status: object,
        adaptive: object,
        backend: object,
        arithmetic: object,
    ) -> None:
        self._list_size = checks.integer("list_size", list_size, 1, checks.MAX_LIST_SIZE)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        self._adaptive = checks.flag("adaptive", adaptive)
        self._arithmetic = check_arithmetic(arithmetic)
        self._backend = check_backend(backend, self._arithmetic)

    def _options(self) -> JsonDict:
        names = "list_size", "return_crc_status", "adaptive", "backend", "arithmetic"
        return {name: getattr(self, f"_{name}") for name in names}

    def _list_sizes(self, is_hybrid: bool) -> tuple[int, ...]:
        sizes = transport.list_sizes(self._list_size, self._adaptive)
        return tuple(sorted({1, *sizes})) if is_hybrid else sizes

    @property
    def list_size(self) -> int:
        return self._list_size

    @property
    def adaptive(self) -> bool:
        return self._adaptive

    @property
    def backend(self) -> str:
        return self._backend

    @property
    def llr_max(self) -> float:
        return self._decoder.llr_max

    @property
    def info_pos(self) -> np.ndarray:
        return np.sort(self._decoder.code.message)

    @property
    def frozen_pos(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self._decoder.code.mother_length), self.info_pos)


class SCLSettings(_Settings):
    """Takes the place of Sionna's `PolarSCLDecoder`, with the installed version's arguments.

    It returns all k unfrozen bits in the order of `info_pos`, those of the CRC included.

    Parameters
    ----------
    frozen_pos : ints
    n : a power of 2, up to 32,768
    list_size : int, 1 to 1024
    crc_degree : as for `construct`
        The CRC in the last unfrozen bits, which picks from the list.
    use_hybrid_sc : bool
        Try list size 1 first, and go on only where the CRC fails.
    use_fast_scl, cpu_only, use_scatter : bool
        Without effect.
    ind_iil_inv : k ints or None
        The order in which the CRC reads the unfrozen bits.
    return_crc_status : bool
    adaptive, backend, arithmetic, precision, device : as for `MultistageSCLDecoder`

    Attributes
    ----------
    n, k, k_crc, list_size, frozen_pos, info_pos : as Sionna's
    llr_max : float
        LLRs are clipped to this size.
    """

    def _configure(
        self,
        frozen_pos: object,
        n: object,
        crc_degree: object,
        ind_iil_inv: object,
        use_hybrid_sc: object,
    ) -> None:
        code = code_of_positions(frozen_pos, n, crc_degree, ind_iil_inv)
        self._use_hybrid_sc = checks.flag("use_hybrid_sc", use_hybrid_sc)
        for name in ("return_crc_status", "use_hybrid_sc", "adaptive"):
            if getattr(self, f"_{name}") and code.crc_degree is None:
                raise ValueError(f"{name}=True needs a CRC, got crc_degree=None")
        self._decoder = BinaryDecoder(
            code, self._list_sizes(self._use_hybrid_sc), _SCL_LLR_MAX, self._arithmetic
        )

    @property
    def n(self) -> int:
        return self._decoder.n

    @property
    def k(self) -> int:
        return self._decoder.k

    @property
    def k_crc(self) -> int:
        return crc_length(self._decoder.code.crc_degree)


class FiveGSettings(_Settings):
    """Takes the place of Sionna's `Polar5GDecoder`, with the installed version's arguments.

    Parameters
    ----------
    enc_polar : Sionna's `Polar5GEncoder`
    dec_type : "SC", "SCL", "hybSCL" or "BP"
        "hybSCL" tries SC first, and the list only where the CRC fails. "BP" is Sionna's decoder.
    list_size : int, 1 to 1024
    num_iter : int, for "BP"
    return_crc_status : bool
    adaptive, backend, arithmetic, precision, device : as for `MultistageSCLDecoder`

    Attributes
    ----------
    k_target, n_target, k_polar, n_polar, frozen_pos, info_pos, dec_type : as Sionna's
    polar_dec
        A decoder of the mother code.
    llr_max : float
        LLRs are clipped to this size.
    """

    def _configure(
        self,
        enc_polar: Any,
        dec_type: object,
        num_iter: object,
        scl_decoder: Callable[..., Any],
        **where: Any,
    ) -> None:
        if not isinstance(enc_polar, polar.Polar5GEncoder):
            raise TypeError(f"enc_polar must be a Polar5GEncoder, got {checks.show(enc_polar)}")
        if not isinstance(dec_type, str):
            raise TypeError(f"dec_type must be a string, got {checks.show(dec_type)}")
        self._dec_type = checks.choice("dec_type", dec_type, _DECODER_TYPES)
        self._channel_type = enc_polar._channel_type
        self._num_iter = num_iter
        self._set_interleavers(enc_polar)
        code = code_of_encoder(enc_polar)
        is_hybrid = self._dec_type == "hybSCL"
        sizes = (1,) if self._dec_type == "SC" else self._list_sizes(is_hybrid)
        self._decoder = BinaryDecoder(code, sizes, _5G_LLR_MAX, self._arithmetic)
        self._sionnas = None
        if self._dec_type == "SC":
            warnings.warn(
                "dec_type='SC' keeps one path; 'SCL' makes fewer errors",
                DesignWarning,
                stacklevel=3,
            )
        if self._dec_type == "BP":
            self._num_iter = checks.integer("num_iter", num_iter, 1)
            self._sionnas = polar.Polar5GDecoder(
                enc_polar, "BP", 1, self._num_iter, self._return_crc_status, **where
            )
            return
        self._polar_dec = scl_decoder(
            self.frozen_pos,
            self.n_polar,
            sizes[-1],
            code.crc_degree,
            use_hybrid_sc=is_hybrid,
            ind_iil_inv=self.ind_iil_inv,
            adaptive=self._adaptive,
            backend=self._backend,
            arithmetic=self._arithmetic,
            **where,
        )

    def _set_interleavers(self, encoder: Any) -> None:
        """Public attributes of Sionna's decoder, which ours has no other use for."""
        self.ind_ch_int_inv = np.argsort(encoder.channel_interleaver(np.arange(encoder.n_target)))
        self.ind_sub_int_inv = np.argsort(encoder.subblock_interleaving(np.arange(encoder.n_polar)))
        order = encoder._ind_input_int
        self.ind_iil_inv = None if order is None else np.argsort(order)

    @property
    def k_target(self) -> int:
        return self._decoder.k

    @property
    def n_target(self) -> int:
        return self._decoder.n

    @property
    def k_polar(self) -> int:
        return len(self._decoder.code.message)

    @property
    def n_polar(self) -> int:
        return self._decoder.code.mother_length

    @property
    def dec_type(self) -> str:
        return self._dec_type

    @property
    def polar_dec(self) -> Any:
        return self._polar_dec if self._sionnas is None else self._sionnas.polar_dec
