"""The four layers, for Sionna 2. They take the Keras layers' arguments, plus `device`."""

from collections.abc import Sequence
from typing import Any

import torch
from sionna.phy import Block
from sionna.phy.mapping import Constellation, Mapper

from ...backends.graph.encoder import LinearEncoder
from ...code.family import Family
from ...code.layout import layout_of
from ...code.mlc_code import MLCPolarCode, check_code
from ...codec import Codec
from ...construction.designer import DESIGN_OPTIONS
from ...inputs import checks, signals
from ...transport.ops import Tensor
from ...transport.polar import bits_to_labels, label_weights, labels_to_bits
from ...transport.received import all_points, check_rv, takes_sizes
from ..fixed_points import FixedPoints
from ..settings import (
    CodecLayer,
    DecoderLayer,
    check_precision,
    constructed_by,
    designer_for,
    fills_blocks,
    is_linear_mlc,
)
from . import custom_ops
from .ops import TorchOps


class _CodePoints(FixedPoints, Constellation):
    @Constellation.points.getter
    def points(self) -> Tensor:
        return self._points.clone()  # or a change in place would reach the mapper alone


class _Layer(Block):
    def __init__(self, precision: str | None, device: str | None, unknown: dict[str, Any]) -> None:
        checks.no_keywords(type(self).__name__, unknown)
        super().__init__(precision=check_precision(precision), device=device)
        self._built = True

    def _convert(self, value: Any) -> Any:
        """Leave the arguments to `call`: Sionna's conversion rounds floats and splits lists."""
        return value

    def _tensor(self, name: str, value: Any, allow_complex: bool = False) -> Tensor:
        if isinstance(value, int | float):
            return torch.full((), value, dtype=self.dtype, device=self.device)
        if not isinstance(value, torch.Tensor):
            array = checks.as_array(value)
            signals.check_numeric(name, array, "biufc")
            value = torch.from_numpy(array.copy())
        if value.is_complex() and not allow_complex:
            raise TypeError(f"{name} must hold real numbers, got dtype {value.dtype}")
        return value.detach().to(self.device, self.cdtype if value.is_complex() else self.dtype)

    def _bit_blocks(self, bits: Tensor, size_name: str, size: int) -> Tensor:
        signals.batch_shape("bits", bits.shape, {size_name: size})
        return custom_ops.checked_bits(bits.reshape(-1, size))

    def _sizes_per_block(self, sizes: Any, batch: Any, family: Family) -> Tensor:
        sizes = torch.as_tensor(sizes, device=self.device)
        family.check_sizes_shape(sizes.shape, batch)
        ones, m = (1,) * (len(batch) + 1 - sizes.ndim), sizes.shape[-1]
        return sizes.reshape(*sizes.shape[:-1], *ones, m).expand(*batch, m).reshape(-1, m)


class MLCPolarConstructor(_Layer):
    """Level sizes for any payload and length, or on a family for each block's SINR.

    Parameters
    ----------
    constellation, keywords : as for `construct`
        Or a `CodeFamily` alone, whose `fill` the layer then is.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        constellation: Any,
        *,
        precision: str | None = None,
        device: str | None = None,
        **keywords: Any,
    ) -> None:
        options = {name: keywords.pop(name) for name in DESIGN_OPTIONS.keys() & keywords.keys()}
        super().__init__(precision, device, keywords)
        self._designer = designer_for(constellation, options)
        self._handle = custom_ops.Handle(self._designer)

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        """The code with payload `k` on `num_symbols` symbols."""
        return constructed_by(self._designer, k, num_symbols)

    def call(
        self, k: Any = None, num_symbols: Any = None, *, sinr: Any = None, margin_db: Any = 0.0
    ) -> Tensor:
        """int32 [..., m] for `k`, an int or an integer tensor [...], and `num_symbols`.

        On a family, it takes `sinr`, `k` and `margin_db` as `CodeFamily.fill` does.
        """
        if fills_blocks(self._designer, k, num_symbols, sinr):
            return self._fill(sinr, k, margin_db)
        k, num_symbols = (torch.as_tensor(x, device=self.device) for x in (k, num_symbols))
        return custom_ops.level_sizes(
            k, num_symbols, self._handle.tensor, self._designer.num_levels
        )

    def _fill(self, sinr: Any, k: Any, margin_db: Any) -> Tensor:
        inputs = self._tensor("sinr", sinr), self._tensor("margin_db", margin_db)
        k = None if k is None else torch.as_tensor(k, device=self.device)
        return custom_ops.fill(*inputs, k, self._handle.tensor, self._designer.num_bits_per_symbol)


class MLCPolarEncoder(CodecLayer, _Layer):
    """Adds the CRC and encodes, into the order of bits that Sionna's `Mapper` reads.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    backend : "auto", "native" or "graph"
        As for the decoder. One unshaped MLC block always uses the framework's operations.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        code: Any,
        *,
        backend: str = "auto",
        precision: str | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        super().__init__(precision, device, unknown)
        self._configure(code, backend)
        self._ops, self._handle = TorchOps(self.dtype, self.device), custom_ops.Handle(self._codec)
        self._weights = self._ops.ints(label_weights(code.num_bits_per_symbol))
        self._linear = LinearEncoder(self._ops, layout_of(code)) if is_linear_mlc(code) else None

    def call(self, bits: Any, rv: Sequence[int] | None = None, *, sizes: Any = None) -> Tensor:
        """Encode 0/1 floats `bits` [..., k] into [..., n], or for a list `rv` [..., len(rv), n].

        A family takes `sizes`, as `Codec.encode` does. A smaller constellation's labels then have
        leading zeros.
        """
        if takes_sizes(self.code, sizes, rv):
            return self._encode_family(bits, sizes)
        bits, versions = self._tensor("bits", bits), check_rv(self.code, rv, to_decode=False)
        blocks, axes = self._bit_blocks(bits, "k", self.k), [len(versions)] if versions else []
        if self._linear and not versions:
            labels = self._linear(blocks)
        else:
            options = self.code.num_symbols, self._backend != "graph", list(versions or (0,))
            labels = custom_ops.encode(blocks, self._handle.tensor, *options)
        return labels_to_bits(self._ops, labels, self._weights).reshape(
            *bits.shape[:-1], *axes, self.n
        )

    def _encode_family(self, bits: Any, sizes: Any) -> Tensor:
        bits = self._tensor("bits", bits)
        batch = signals.batch_shape("bits", bits.shape, {"max_k": self.k})
        options = self.code.num_symbols, True, None, self._sizes_per_block(sizes, batch, self.code)
        labels = custom_ops.encode(bits.reshape(-1, self.k), self._handle.tensor, *options)
        return labels_to_bits(self._ops, labels, self._weights).reshape(*batch, self.n)


class MultilevelMapper(_Layer):
    """Maps coded bits to the code's points.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        code: Any,
        *,
        precision: str | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        super().__init__(precision, device, unknown)
        self._code: Any = code
        if isinstance(code, Family):
            self._handle = custom_ops.Handle(Codec(code))
            return
        check_code(code)
        where = {"precision": self.precision, "device": self.device}
        constellation = _CodePoints("custom", code.num_bits_per_symbol, code.points.copy(), **where)
        self._mapper = Mapper(constellation=constellation, **where)

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._code

    @property
    def constellation(self) -> Constellation:
        """The points as a Sionna `Constellation`, which cannot be changed. None for a family."""
        return None if isinstance(self._code, Family) else self._mapper.constellation

    def call(self, bits: Any, *, sizes: Any = None) -> Tensor:
        """Map 0/1 floats `bits` [..., n] to complex [..., num_symbols]. A family takes `sizes`."""
        bits = self._tensor("bits", bits)
        blocks = self._bit_blocks(bits, "n", self._code.n)
        if takes_sizes(self._code, sizes):
            labels = bits_to_labels(blocks, self._code.num_bits_per_symbol)
            own = self._sizes_per_block(sizes, bits.shape[:-1], self._code)
            symbols = torch.view_as_complex(custom_ops.map_labels(labels, own, self._handle.tensor))
        else:
            symbols = self._mapper(blocks)
        return symbols.reshape(*bits.shape[:-1], self._code.num_symbols)


class MultistageSCLDecoder(DecoderLayer, _Layer):
    """Demaps and decodes, with one CRC-aided list carried across the levels.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    list_size : int, 1 to 1024
    return_crc_status : bool
    adaptive : bool
        Try list sizes 1, 4, 32 and 256 first, and go on only where the CRC fails.
    backend : "auto", "native" or "graph"
        The compiled CPU kernel, or torch operations on the layer's device. "auto" is native.
    input_type : "symbols", "llr" or "logits"
        LLRs need unshaped BICM or one bit a symbol; the others suit every code.
    hard_out, return_infobits : bool
        As for Sionna's `LDPC5GDecoder`: bits or a-posteriori logits, of the payload or of the
        coded bits. Only codes that take LLRs can have either false.
    arithmetic : "auto", "float32" or "int16"
        Of the native kernel, as for `Codec`.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        code: Any,
        list_size: int = 32,
        return_crc_status: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        *,
        input_type: str = "symbols",
        hard_out: bool = True,
        return_infobits: bool = True,
        arithmetic: str = "auto",
        precision: str | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        super().__init__(precision, device, unknown)
        self._configure(code, backend, list_size, adaptive, arithmetic)
        self._configure_output(input_type, hard_out, return_infobits)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        self._handle = custom_ops.Handle(self._codec)
        self._takes_real_y = not all_points(code).imag.any()

    def call(
        self, y: Any, no: Any = None, rv: Sequence[int] | None = None, *, sizes: Any = None
    ) -> Any:
        """Decode.

        Parameters
        ----------
        y : by `input_type`
            Complex [..., num_symbols]; log P(1)/P(0) [..., n]; or logits [..., num_symbols, 2^m]
            in label order, without the shaping prior.
        no : for symbols only
            The complex noise variance: a scalar, or leading dimensions of `y`.
        rv : list of redundancy versions, optional
            `y` then has an axis of that length after its leading ones.
        sizes : int [..., m], for a family
            As for `Codec.decode`.

        Returns
        -------
        bits : [..., k] 0/1 floats
            Without `hard_out`, log P(1)/P(0); without `return_infobits`, [..., n].
        crc_status : bool [...], with `return_crc_status`
        """
        name, versions, trailing = self._check_call(no, rv, sizes)
        y, last = self._tensor(name, y, allow_complex=no is not None), tuple(trailing.values())
        if no is not None and not y.is_complex() and not self._takes_real_y:
            signals.check_symbol_type(False, y.dtype, all_points(self.code))
        batch = signals.batch_shape(name, y.shape, trailing)
        if no is None:
            values = y.reshape(-1, *last)
        else:
            no = signals.expand_no(self._tensor("no", no), y.shape)
            no = no.expand(*y.shape[:-1], no.shape[-1]).reshape(-1, *last[:-1], no.shape[-1])
            is_real = not y.is_complex()
            parts = (
                torch.stack([y, torch.zeros_like(y)], -1)
                if is_real
                else torch.view_as_real(y.resolve_conj())
            )
            values = parts.reshape(-1, *last, 2)
        options = self._backend != "graph", self._input_type, list(versions) if versions else None
        size = self._output_size
        sizes = None if sizes is None else self._sizes_per_block(sizes, batch, self.code)
        bits, passed = custom_ops.decode(
            values, no, self._handle.tensor, size, *options, self._soft, sizes
        )
        if self._soft and self._hard_out:
            bits = (bits > 0).to(bits.dtype)
        bits = bits.reshape(*batch, size)
        return (bits, passed.reshape(batch)) if self._return_crc_status else bits
