"""PUSCH with our codes in place of the transport block's LDPC. Works with Sionna 1.2 and 2."""

from collections.abc import Callable, Iterable, Sequence, Sized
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

from ...code.stream_code import StreamCode
from ...compat.layer_state import OpensOldPickles
from ...construction.designer import DESIGN_OPTIONS
from ...construction.family.code_family import CodeFamily
from ...construction.family.saved import OPTIONS as FAMILY_OPTIONS
from ...construction.streams.design import STREAM_OPTIONS
from ...inputs import checks
from ...sionna_line import line_module
from ...transport.ops import Tensor
from . import pusch_codes
from .erasures import ErasableSlot

_layers = line_module("layers", "PUSCH")
_streams = line_module("streams", "PUSCH")
_ops = line_module("ops", "PUSCH")


class _Apply(Block):
    """Stands in for one of the blocks inside Sionna's transmitter or receiver."""

    def __init__(self, function: Callable[..., Tensor], **where: str | None) -> None:
        super().__init__(**where)
        self._function = function

    def call(self, *inputs: Tensor) -> Tensor:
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
    cancelling : bool
        Each user's layers are a `StreamCode`, which the receiver cancels one after another. The
        options are then those of `construct_streams`, and the MCS only sets the payload.
        `channel` has one user's layers, or those of all users. By default it has Rayleigh fades,
        and four receive antennas, or as many as there are layers.
    options : as for `construct`
        By default `scheme="bicm"`, which suits any channel and detector. MLC gets
        `interleave=True`. On Sionna 2, also `device`.

    Attributes
    ----------
    code : MLCPolarCode or StreamCode
        Each user's code, over all of its layers. None for a family.
    family : CodeFamily
        On the MCS's constellation, or else None. Fill it for `k=tb_size`.
    tb_size : int
    """

    code: Any
    family: Any
    _tb_encoder: Block

    def __init__(
        self,
        pusch_configs: PUSCHConfig | Sequence[PUSCHConfig],
        return_bits: bool = True,
        output_domain: str = "freq",
        precision: str | None = None,
        verbose: bool = False,
        *,
        backend: str = "auto",
        family: bool = False,
        cancelling: bool = False,
        **options: Any,
    ) -> None:
        known = _known_options(checks.flag("family", family), checks.flag("cancelling", cancelling))
        checks.no_keywords(type(self).__name__, options.keys() - {*known, "device"})
        where = {"precision": precision}
        if "device" in options:
            where["device"] = options.pop("device")
        configs = [pusch_configs] if isinstance(pusch_configs, PUSCHConfig) else pusch_configs
        parameters = check_pusch_configs(configs)
        super().__init__(list(map(_at_a_middling_mcs, configs)), False, output_domain, **where)
        for name, value in (parameters | {"pusch_configs": configs}).items():
            setattr(self, f"_{name}", value)
        m = int(self._num_bits_per_symbol)
        size = self.tb_size, int(self._num_coded_bits) // m
        self.code = self.family = None
        if cancelling:
            self.code = pusch_codes.stream_code(*size, self._num_layers, self._num_tx, options)
            self._encoder = _streams.StreamEncoder(self.code, backend=backend, **where)
        else:
            if family:
                self.family = pusch_codes.family(*size, f"{1 << m}qam", options)
            else:
                self.code = pusch_codes.fixed_code(*size, f"{1 << m}qam", options)
            code = self.code or self.family
            self._encoder = _layers.MLCPolarEncoder(code, backend=backend, **where)
            self._modulator = _layers.MultilevelMapper(code, **where)
        if checks.flag("verbose", verbose):
            print(self.code or self.family)
        self._source = BinarySource(**where) if checks.flag("return_bits", return_bits) else None
        is_fixed = not (family or cancelling)
        self._gives_llrs = is_fixed and self.code.scheme == "bicm" and not self.code.shaping
        self._make_scrambling(m)
        # Sionna's `call` is given finished symbols, and goes on from its layer mapper.
        self._tb_encoder = self._mapper = _Apply(_unchanged, **where)

    def _make_scrambling(self, m: int) -> None:
        shape = self._num_tx, int(self._num_coded_bits)
        silence = _ops.constant(np.zeros((1, *shape)), self)
        sequence = checks.as_array(self._tb_encoder.scrambler(silence))[0].reshape(shape)
        flips = sequence if self._gives_llrs else sequence[:, : self.tb_size]
        turns = (1j ** (sequence[:, ::m] + 2 * sequence[:, 1::m])).round()
        self._flips = _ops.constant(flips, self)
        self._turns = _ops.constant(turns, self)
        self._turns_back = _ops.constant(turns.conj(), self)

    @property
    def _is_cancelling(self) -> bool:
        return isinstance(self.code, StreamCode)

    @property
    def tb_size(self) -> int:
        """The payload bits of each user, as Sionna's."""
        return int(self._tb_size)

    def call(self, inputs: Tensor, rv: int = 0, *, sizes: Tensor = None) -> Tensor:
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
        x = super().call(self._symbols(bits, rv, sizes))
        return (x, b) if self._source else x

    def _symbols(self, bits: Tensor, rv: int, sizes: Tensor) -> Tensor:
        """[batch, num_tx, the symbols of all layers], as the layer mapper takes them."""
        if self._is_cancelling:
            _check_one_version(rv, sizes)
            ops = _ops.ops_for(self)
            by_vector = ops.transpose(self._encoder(bits), (0, 1, 3, 2))
            return ops.reshape(by_vector, [-1, *self._turns.shape]) * self._turns
        if self.family:
            sizes = _checked_sizes(self, self.family, self.tb_size, sizes)
            bits = _ops.padded(bits, self.family.max_k - self.tb_size)
        coded = self._encoder(bits, rv=[rv], sizes=sizes)[..., 0, :]
        if self._gives_llrs:
            return self._modulator(abs(coded - self._flips))
        return self._modulator(coded, sizes=sizes) * self._turns


class PolarPUSCHReceiver(OpensOldPickles, PUSCHReceiver):
    """Sionna's `PUSCHReceiver` for a `PolarPUSCHTransmitter`.

    Parameters
    ----------
    transmitter : PolarPUSCHTransmitter
        Also under Sionna's name, `pusch_transmitter`.
    mimo_detector : any of Sionna's OFDM detectors with bit output, or None
        Only unshaped BICM takes one. A `StreamCode` runs behind a `CancellingDecoder`, and other
        codes behind the LMMSE equalizer.
    tb_decoder : must be None
    channel_estimator, return_tb_crc_status, stream_management, input_domain, l_min, precision
        As for Sionna's. On Sionna 2, also `device`.
    list_size, adaptive, backend, arithmetic : as for `MultistageSCLDecoder`
    """

    def __init__(
        self,
        transmitter: PolarPUSCHTransmitter | None = None,
        channel_estimator: Block | str | None = None,
        mimo_detector: Block | None = None,
        tb_decoder: None = None,
        return_tb_crc_status: bool = False,
        stream_management: StreamManagement | None = None,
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
        where["precision"] = precision
        if stream_management is None:
            association = np.ones((1, transmitter._num_tx), bool)
            stream_management = StreamManagement(association, transmitter._num_layers)
        grid = transmitter.resource_grid
        if transmitter._is_cancelling:
            mimo_detector = _Apply(_together, **where)
        elif not transmitter._gives_llrs:
            mimo_detector = LMMSEEqualizer(grid, stream_management, **where)
        # Sionna's `call` stops short of decoding, and gives the soft values.
        front = channel_estimator, mimo_detector, _Apply(_undecoded, **where)
        super().__init__(
            transmitter, *front, False, stream_management, input_domain, l_min, **where
        )
        if not transmitter._gives_llrs:
            self._layer_demapper = _Apply(_unchanged, **where)
            self._join_layers = LayerDemapper(transmitter._layer_mapper, 1, **where)
        self._gives_llrs = transmitter._gives_llrs
        self._family = transmitter.family
        self._payload = transmitter.tb_size
        self._as_tensors = _Apply(_unchanged, **where)
        self._with_status = checks.flag("return_tb_crc_status", return_tb_crc_status)
        self._flips = transmitter._flips
        self._turns_back = transmitter._turns_back
        self._grid_turns = None
        decoding = {"list_size": list_size, "adaptive": adaptive, "arithmetic": arithmetic}
        decoding |= {"return_crc_status": True, "backend": backend, **where}
        if transmitter._is_cancelling:
            self._grid_turns = _ops.constant(_turns_on_grid(transmitter), self)
            code = transmitter.code
            self._decoder = _streams.CancellingDecoder(code, grid, stream_management, **decoding)
        else:
            kind = "llr" if self._gives_llrs else "symbols"
            code = transmitter.family or transmitter.code
            self._decoder = _layers.MultistageSCLDecoder(code, input_type=kind, **decoding)

    def call(
        self,
        y: Tensor,
        no: Tensor,
        h: Tensor = None,
        rv: int | Sequence[int] | None = None,
        *,
        sizes: Tensor = None,
    ) -> Tensor:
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
        if self._grid_turns is not None:
            _check_one_version(rv, sizes)
            slot = ErasableSlot(_ops.ops_for(self), y, no, h)
            y, h_hat, err_var, no = super().call(slot.y, slot.no, h)
            bits, passed = self._decoder(y, h_hat * self._grid_turns, err_var, no)
        elif rv is None:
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

    def sinr(self, y: Tensor, no: Tensor, h: Tensor = None) -> Tensor:
        """Each symbol's linear SINR [batch, num_tx, num_symbols] in a slot, for a family's `fill`.

        `y`, `no` and `h` are as for a call. Unshaped BICM, which takes any detector, has none.
        """
        if self._grid_turns is not None:
            raise ValueError("transmitter must have cancelling=False for an SINR, got True")
        if self._gives_llrs:
            raise ValueError(
                "transmitter must have family=True, scheme='mlc' or shaping for an SINR, got "
                "unshaped BICM, whose detector gives LLRs"
            )
        return 1 / self._soft_values(*self._as_tensors((y, no, h)))[1]

    def _soft_values(self, y: Tensor, no: Tensor, h: Tensor) -> tuple[Tensor, ...]:
        slot = ErasableSlot(_ops.ops_for(self), y, no, h)
        soft = super().call(slot.y, slot.no, h)
        if self._gives_llrs:
            return (slot.erased(soft, abs(soft), 0.0) * (1 - 2 * self._flips),)
        x_hat, no_eff = map(self._join_layers, soft)
        size = abs(x_hat) + no_eff
        return slot.erased(x_hat, size, 0j) * self._turns_back, slot.erased(no_eff, size, np.inf)


def _known_options(family: bool, cancelling: bool) -> Iterable[str]:
    if family and cancelling:
        raise ValueError("family must be False beside cancelling=True, got True")
    if family:
        return FAMILY_OPTIONS[1:]
    return ["channel", *STREAM_OPTIONS] if cancelling else DESIGN_OPTIONS


def _check_one_version(rv: object, sizes: object) -> None:
    if not (rv is None or (isinstance(rv, int) and rv == 0)):
        raise ValueError(f"rv must be 0 under cancelling=True, got {checks.show(rv)}")
    if sizes is not None:
        raise TypeError("sizes must be left out unless family=True, got some")


def _turns_on_grid(transmitter: PolarPUSCHTransmitter) -> np.ndarray:
    """[num_tx, layers, OFDM symbols, subcarriers]. The receiver counts them to the channel."""
    is_data = checks.as_array(transmitter.resource_grid.pilot_pattern.mask) == 0
    by_vector = checks.as_array(transmitter._turns).reshape(len(is_data), -1, is_data.shape[1])
    turns = np.ones(is_data.shape, complex)
    turns[is_data] = by_vector.swapaxes(1, 2).ravel()
    return turns


def _checked_sizes(block: Block, family: CodeFamily, tb_size: int, sizes: Tensor) -> Tensor:
    rule = f"sizes must come from family.fill(sinr, k={tb_size}), the transport block's size"
    if sizes is None:
        raise TypeError(f"{rule}, got none")
    ops = _ops.ops_for(block)
    if not _ops.is_tensor(sizes):
        sizes = ops.ints(checks.as_array(sizes))
    payloads = ops.reshape(ops.sum(sizes), [-1]) - family.crc_bits
    _ops.refuse(payloads != tb_size, payloads, rule)
    return sizes


def _names_payload(block: Block, family: CodeFamily, tb_size: int, sizes: Tensor) -> Tensor:
    """For each block, where the check above cannot raise. `sizes` lines up with its batch axes."""
    is_named = _ops.ops_for(block).sum(sizes) == tb_size + family.crc_bits
    return is_named[:, None] if len(is_named.shape) == 1 else is_named


def _at_a_middling_mcs(config: PUSCHConfig) -> PUSCHConfig:
    """Sionna's transmitter builds an LDPC encoder, which we discard but which refuses low rates."""
    config = config.clone()
    config.tb.mcs_index = 0
    config.tb.mcs_table, config.tb.mcs_index = 1, 20
    return config


def _check_parts(
    transmitter: object, mimo_detector: object, tb_decoder: object
) -> PolarPUSCHTransmitter:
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


def _per_slot(name: str, value: Tensor, count: int) -> Sequence[Tensor]:
    if isinstance(value, list | tuple) and len(value) == count:
        return value
    if isinstance(value, list | tuple) or name == "y" or (name == "h" and value is not None):
        raise ValueError(
            f"{name} must be a list of len(rv)={count} slots, got {checks.show(value)}"
        )
    return [value] * count


def _unchanged(values: Tensor) -> Tensor:
    return values


def _together(*values: Tensor) -> tuple[Tensor, ...]:
    return values


def _undecoded(values: Tensor) -> tuple[Tensor, None]:
    return values, None
