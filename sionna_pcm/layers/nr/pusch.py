"""PUSCH with our codes in place of the transport block's LDPC. Works with Sionna 1.2 and 2."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from sionna.phy import Block
from sionna.phy.mapping import BinarySource
from sionna.phy.mimo import StreamManagement
from sionna.phy.nr import (
    LayerDemapper,
    PUSCHConfig,
    PUSCHReceiver,
    PUSCHTransmitter,
    check_pusch_configs,
)
from sionna.phy.ofdm import LMMSEEqualizer

from ...compat.layer_state import OpensOldPickles
from ...construction.designer import DESIGN_OPTIONS, construct
from ...construction.family.code_family import CodeFamily
from ...construction.family.saved import OPTIONS as FAMILY_OPTIONS
from ...inputs import checks
from ...sionna_line import line_module
from ...transport.ops import Tensor
from .erasures import ErasableSlot

_layers, _ops = (line_module(name, "PUSCH") for name in ("layers", "ops"))


class _Apply(Block):
    """Stands in for one of the blocks inside Sionna's transmitter or receiver."""

    def __init__(self, function: Any, **where: Any) -> None:
        super().__init__(**where)
        self._function = function

    def call(self, *inputs: Any) -> Any:
        return self._function(*inputs)


class PolarPUSCHTransmitter(OpensOldPickles, PUSCHTransmitter):
    """Sionna's `PUSCHTransmitter` with a polar-coded modulation of the same transport block size.

    Unshaped BICM is scrambled bit by bit, as in 5G. That would undo other codes' labelling, so
    their payload is scrambled instead, and each symbol is turned by a multiple of 90 degrees.

    Parameters
    ----------
    pusch_configs, return_bits, output_domain, precision, verbose : as for Sionna's
    backend : as for `MLCPolarEncoder`
    family : bool
        A multilevel code of its own for each user and slot, which `sizes` names. The options are
        then those of `CodeFamily`.
    options : as for `construct`
        By default `scheme="bicm"`, which suits any channel and detector. MLC gets
        `interleave=True`. On Sionna 2, also `device`.

    Attributes
    ----------
    code : MLCPolarCode
        Each user's code, over all of its layers. None for a family.
    family : CodeFamily
        On the MCS's constellation, or else None. Fill it for `k=tb_size`.
    tb_size : int
    """

    code: Any
    family: Any
    _tb_encoder: Any

    def __init__(
        self,
        pusch_configs: Any,
        return_bits: bool = True,
        output_domain: str = "freq",
        precision: str | None = None,
        verbose: bool = False,
        *,
        backend: str = "auto",
        family: bool = False,
        **options: Any,
    ) -> None:
        known = FAMILY_OPTIONS[1:] if checks.flag("family", family) else DESIGN_OPTIONS
        checks.no_keywords(type(self).__name__, options.keys() - {*known, "device"})
        where = {"precision": precision} | (
            {"device": options.pop("device")} if "device" in options else {}
        )
        configs = [pusch_configs] if isinstance(pusch_configs, PUSCHConfig) else pusch_configs
        parameters = check_pusch_configs(configs)
        super().__init__(list(map(_at_a_middling_mcs, configs)), False, output_domain, **where)
        for name, value in (parameters | {"pusch_configs": configs}).items():
            setattr(self, f"_{name}", value)
        m, n, k = (int(x) for x in (self._num_bits_per_symbol, self._num_coded_bits, self._tb_size))
        code: Any = (_family if family else _fixed_code)(k, n // m, f"{1 << m}qam", options)
        self.code, self.family = (None, code) if family else (code, None)
        if checks.flag("verbose", verbose):
            print(code)
        self._source = BinarySource(**where) if checks.flag("return_bits", return_bits) else None
        self._encoder = _layers.MLCPolarEncoder(code, backend=backend, **where)
        self._modulator = _layers.MultilevelMapper(code, **where)
        silence = _ops.constant(np.zeros((1, self._num_tx, n)), self)
        sequence = checks.as_array(self._tb_encoder.scrambler(silence))[0].reshape(self._num_tx, n)
        self._gives_llrs = not family and code.scheme == "bicm" and not code.shaping
        turns = 1j ** (sequence[:, ::m] + 2 * sequence[:, 1::m])
        self._flips = _ops.constant(sequence if self._gives_llrs else sequence[:, :k], self)
        self._turns, self._turns_back = (
            _ops.constant(x.round(), self) for x in (turns, turns.conj())
        )
        # Sionna's `call` is given finished symbols, and goes on from its layer mapper.
        self._tb_encoder = self._mapper = _Apply(_unchanged, **where)

    @property
    def tb_size(self) -> int:
        """The payload bits of each user, as Sionna's."""
        return int(self._tb_size)

    def call(self, inputs: Any, rv: int = 0, *, sizes: Any = None) -> Any:
        """Make one slot.

        Parameters
        ----------
        inputs : the batch size, or without `return_bits` the payloads [batch, num_tx, tb_size]
        rv : int
            The redundancy version, for a code with `num_rvs`.
        sizes : int [batch, num_tx, m], for a family
        Returns
        -------
        x : [batch, num_tx, num_tx_ant, num_ofdm_symbols, fft_size], or time samples
        b : [batch, num_tx, tb_size], with `return_bits`
        """
        b = self._source([inputs, self._num_tx, self.tb_size]) if self._source else inputs
        bits = b if self._gives_llrs else abs(b - self._flips)
        if self.family:
            sizes = _checked_sizes(self, self.family, self.tb_size, sizes)
            bits = _ops.padded(bits, self.family.max_k - self.tb_size)
        coded = self._encoder(bits, rv=[rv], sizes=sizes)[..., 0, :]
        if self._gives_llrs:
            x = super().call(self._modulator(abs(coded - self._flips)))
        else:
            x = super().call(self._modulator(coded, sizes=sizes) * self._turns)
        return (x, b) if self._source else x


class PolarPUSCHReceiver(OpensOldPickles, PUSCHReceiver):
    """Sionna's `PUSCHReceiver` for a `PolarPUSCHTransmitter`.

    Parameters
    ----------
    transmitter : PolarPUSCHTransmitter
        Also under Sionna's name, `pusch_transmitter`.
    mimo_detector : any of Sionna's OFDM detectors with bit output, or None
        Only unshaped BICM takes one. Other codes run behind the LMMSE equalizer.
    tb_decoder : must be None
    channel_estimator, return_tb_crc_status, stream_management, input_domain, l_min, precision
        As for Sionna's. On Sionna 2, also `device`.
    list_size, adaptive, backend, arithmetic : as for `MultistageSCLDecoder`
    """

    def __init__(
        self,
        transmitter: PolarPUSCHTransmitter | None = None,
        channel_estimator: Any = None,
        mimo_detector: Any = None,
        tb_decoder: None = None,
        return_tb_crc_status: bool = False,
        stream_management: Any = None,
        input_domain: str = "freq",
        l_min: int | None = None,
        precision: str | None = None,
        *,
        list_size: int = 32,
        adaptive: bool = False,
        backend: str = "auto",
        arithmetic: str = "auto",
        **where: Any,
    ) -> None:
        transmitter = where.pop("pusch_transmitter", transmitter)
        checks.no_keywords(type(self).__name__, where.keys() - {"device"})
        transmitter = _check_parts(transmitter, mimo_detector, tb_decoder)
        where["precision"], gives_llrs = precision, transmitter._gives_llrs
        if stream_management is None:
            association = np.ones((1, transmitter._num_tx), bool)
            stream_management = StreamManagement(association, transmitter._num_layers)
        if not gives_llrs:
            mimo_detector = LMMSEEqualizer(transmitter.resource_grid, stream_management, **where)
        # Sionna's `call` stops short of decoding, and gives the soft values.
        front = (
            channel_estimator,
            mimo_detector,
            _Apply(_undecoded, **where),
            False,
            stream_management,
        )
        super().__init__(transmitter, *front, input_domain, l_min, **where)
        if not gives_llrs:
            self._layer_demapper = _Apply(_unchanged, **where)
            self._join_layers = LayerDemapper(transmitter._layer_mapper, 1, **where)
        self._gives_llrs, self._family = gives_llrs, transmitter.family
        self._payload, self._as_tensors = transmitter.tb_size, _Apply(_unchanged, **where)
        self._with_status = checks.flag("return_tb_crc_status", return_tb_crc_status)
        self._flips, self._turns_back = transmitter._flips, transmitter._turns_back
        kind = "llr" if gives_llrs else "symbols"
        self._decoder = _layers.MultistageSCLDecoder(
            transmitter.family or transmitter.code,
            list_size,
            True,
            adaptive,
            backend,
            input_type=kind,
            arithmetic=arithmetic,
            **where,
        )

    def call(
        self,
        y: Any,
        no: Any,
        h: Any = None,
        rv: int | Sequence[int] | None = None,
        *,
        sizes: Any = None,
    ) -> Any:
        """Decode one slot, or with `rv` several.

        Parameters
        ----------
        y : [batch, num_rx, num_rx_ant, num_ofdm_symbols, fft_size], or time samples
        no : the noise variance
            Infinity marks an erasure, and so do samples that are all zero.
        h : the channel, for `channel_estimator="perfect"`
        rv : the slot's redundancy version, or a list of them, optional
            With a list, `y` and `h` are lists with one slot for each, and `no` may be one too.
        sizes : int [batch, num_tx, m], for a family
        Returns
        -------
        b_hat : [batch, num_tx, tb_size]
        tb_crc_status : bool [batch, num_tx], with `return_tb_crc_status`
        """
        if self._family:
            sizes = _checked_sizes(self, self._family, self._payload, sizes)
        if rv is None:
            bits, passed = self._decoder(*self._soft_values(y, no, h), sizes=sizes)
        else:
            if not isinstance(rv, Sized) or getattr(rv, "shape", None) == ():
                rv = [checks.integer("rv", rv, 0)]
                y, no, h = (x if isinstance(x, list | tuple) else [x] for x in (y, no, h))
            slots = zip(
                *(_per_slot(*named, len(rv)) for named in (("y", y), ("no", no), ("h", h))),
                strict=True,
            )
            softs = zip(*(self._soft_values(*slot) for slot in slots), strict=True)
            bits, passed = self._decoder(*map(_ops.stack_rows, softs), rv=rv, sizes=sizes)
        if self._family:
            bits = bits[..., : self._payload]
            passed = passed & _names_payload(self, self._family, self._payload, sizes)
        bits = bits if self._gives_llrs else abs(bits - self._flips)
        return (bits, passed) if self._with_status else bits

    def sinr(self, y: Any, no: Any, h: Any = None) -> Any:
        """Each symbol's linear SINR [batch, num_tx, num_symbols] in a slot, for a family's `fill`.

        `y`, `no` and `h` are as for a call. Unshaped BICM, which takes any detector, has none.
        """
        if self._gives_llrs:
            raise ValueError(
                "transmitter must have family=True, scheme='mlc' or shaping for an SINR, got "
                "unshaped BICM, whose detector gives LLRs"
            )
        return 1 / self._soft_values(*self._as_tensors((y, no, h)))[1]

    def _soft_values(self, y: Any, no: Any, h: Any) -> tuple[Any, ...]:
        slot = ErasableSlot(_ops.ops_for(self), y, no, h)
        soft = super().call(slot.y, slot.no, h)
        if self._gives_llrs:
            return (slot.erased(soft, abs(soft), 0.0) * (1 - 2 * self._flips),)
        x_hat, no_eff = map(self._join_layers, soft)
        size = abs(x_hat) + no_eff
        return slot.erased(x_hat, size, 0j) * self._turns_back, slot.erased(no_eff, size, np.inf)


def _fixed_code(k: int, num_symbols: int, constellation: str, options: dict[str, Any]) -> Any:
    options = {"scheme": "bicm", **options}
    is_extended = str(options.get("harq")).strip().lower() == "extension"
    if str(options["scheme"]).strip().lower() != "bicm" and not is_extended:
        options.setdefault("interleave", True)
    return construct(k, num_symbols, constellation, **options)


def _family(k: int, num_symbols: int, constellation: str, options: dict[str, Any]) -> CodeFamily:
    family = CodeFamily(num_symbols, constellation, **options)
    if k > family.max_k:
        raise ValueError(f"tb_size must be at most the family's max_k={family.max_k}, got {k}")
    return family


def _checked_sizes(block: Any, family: CodeFamily, tb_size: int, sizes: Any) -> Any:
    rule = f"sizes must come from family.fill(sinr, k={tb_size}), the transport block's size"
    if sizes is None:
        raise TypeError(f"{rule}, got none")
    ops = _ops.ops_for(block)
    if not _ops.is_tensor(sizes):
        sizes = ops.ints(np.asarray(sizes))
    payloads = ops.reshape(ops.sum(sizes), [-1]) - family.crc_bits
    _ops.refuse(payloads != tb_size, payloads, rule)
    return sizes


def _names_payload(block: Block, family: CodeFamily, tb_size: int, sizes: Tensor) -> Tensor:
    """For each block, where the check above cannot raise. `sizes` lines up with its batch axes."""
    is_named = _ops.ops_for(block).sum(sizes) == tb_size + family.crc_bits
    return is_named[:, None] if len(is_named.shape) == 1 else is_named


def _at_a_middling_mcs(config: Any) -> Any:
    """Sionna's transmitter builds an LDPC encoder, which we discard but which refuses low rates."""
    config = config.clone()
    config.tb.mcs_index = 0
    config.tb.mcs_table, config.tb.mcs_index = 1, 20
    return config


def _check_parts(transmitter: Any, mimo_detector: Any, tb_decoder: Any) -> PolarPUSCHTransmitter:
    if not isinstance(transmitter, PolarPUSCHTransmitter):
        raise TypeError(
            f"transmitter must be a PolarPUSCHTransmitter, got {type(transmitter).__name__}"
        )
    if tb_decoder is not None:
        raise ValueError(
            f"tb_decoder must be None; set list_size instead, got {type(tb_decoder).__name__}"
        )
    if mimo_detector is not None and not transmitter._gives_llrs:
        raise ValueError(
            "mimo_detector must be None unless the transmitter has scheme='bicm' and no shaping, "
            f"got {type(mimo_detector).__name__}"
        )
    return transmitter


def _per_slot(name: str, value: Any, count: int) -> Sequence[Any]:
    if isinstance(value, list | tuple) and len(value) == count:
        return value
    if isinstance(value, list | tuple) or name == "y" or (name == "h" and value is not None):
        raise ValueError(
            f"{name} must be a list of len(rv)={count} slots, got {checks.show(value)}"
        )
    return [value] * count


def _unchanged(values: Any) -> Any:
    return values


def _undecoded(values: Any) -> tuple[Any, None]:
    return values, None
