"""The four layers, for Sionna 2. They take the Keras layers' arguments, plus `device`."""

from typing import Any

import torch
from sionna.phy import Block
from sionna.phy.mapping import Constellation, Mapper

from ..code import checks, signals
from ..code.layout import layout_of
from ..code.mlc_code import MLCPolarCode, check_code
from ..code.ops import Tensor
from ..code.polar import level_weights
from ..construction.designer import DESIGN_OPTIONS, Designer
from ..tensors.encoder import LinearEncoder, unpack_labels
from ..tensors.fixed_points import FixedPoints
from ..tensors.settings import CodecLayer, DecoderLayer, check_precision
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
        signals.check_last_dimension("bits", bits.shape, size_name, size)
        return custom_ops.checked_bits(bits.reshape(-1, size))


class MLCPolarConstructor(_Layer):
    """Level sizes for any payload and length. Takes the keywords of `construct`.

    Input: `k`, an int or an integer tensor of any shape, and `num_symbols`.
    Output: [..., m] int32.
    """

    def __init__(
        self,
        constellation: Any,
        *,
        precision: str | None = None,
        device: str | None = None,
        **keywords: Any,
    ) -> None:
        options = {name: keywords.pop(name) for name in DESIGN_OPTIONS & keywords.keys()}
        super().__init__(precision, device, keywords)
        self._designer = Designer(constellation, **options)
        self._handle = custom_ops.Handle(self._designer)

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        return self._designer.construct(k, num_symbols)

    def call(self, k: Any, num_symbols: Any) -> Tensor:
        k, num_symbols = (torch.as_tensor(x, device=self.device) for x in (k, num_symbols))
        return custom_ops.level_sizes(
            k, num_symbols, self._handle.tensor, self._designer.num_levels
        )


class MLCPolarEncoder(CodecLayer, _Layer):
    """Adds the CRC and encodes every level.

    `backend` is as for the decoder, and matters only for shaped codes, whose encoder searches.

    Input: [..., k] 0/1 floats.
    Output: [..., n], symbol by symbol, in the order that Sionna's `Mapper` reads.
    """

    def __init__(
        self,
        code: MLCPolarCode,
        *,
        backend: str = "auto",
        precision: str | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        super().__init__(precision, device, unknown)
        self._configure(code, backend)
        self._ops, self._handle = TorchOps(self.dtype, self.device), custom_ops.Handle(self._codec)
        self._weights = self._ops.ints(level_weights(layout_of(code)))
        self._linear = None if code.shaping else LinearEncoder(self._ops, layout_of(code))

    def call(self, bits: Any) -> Tensor:
        bits = self._tensor("bits", bits)
        blocks = self._bit_blocks(bits, "k", self.k)
        if self._linear:
            labels = self._linear(blocks)
        else:
            native = self._backend != "graph"
            labels = custom_ops.encode_shaped(
                blocks, self._handle.tensor, self.code.num_symbols, native
            )
        return unpack_labels(self._ops, labels, self._weights).reshape(*bits.shape[:-1], self.n)


class MultilevelMapper(_Layer):
    """Maps coded bits to the code's points. `constellation` holds them as a Sionna `Constellation`.

    Input: [..., n] 0/1 floats.
    Output: [..., num_symbols] complex.
    """

    def __init__(
        self,
        code: MLCPolarCode,
        *,
        precision: str | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        super().__init__(precision, device, unknown)
        self._code = check_code(code)
        where = {"precision": self.precision, "device": self.device}
        constellation = _CodePoints("custom", code.num_bits_per_symbol, code.points.copy(), **where)
        self._mapper = Mapper(constellation=constellation, **where)

    @property
    def code(self) -> MLCPolarCode:
        return self._code

    @property
    def constellation(self) -> Constellation:
        return self._mapper.constellation

    def call(self, bits: Any) -> Tensor:
        bits = self._tensor("bits", bits)
        symbols = self._mapper(self._bit_blocks(bits, "n", self._code.n))
        return symbols.reshape(*bits.shape[:-1], self._code.num_symbols)


class MultistageSCLDecoder(DecoderLayer, _Layer):
    """Demaps and decodes, with one CRC-aided list carried across the levels.

    Parameters
    ----------
    code : MLCPolarCode
    list_size : int, 1 to 256
    return_crc_status : bool
    adaptive : bool
        Decode by SC first, and use the list only where the CRC fails.
    backend : "auto", "native" or "graph"
        The compiled CPU kernel, or torch operations on the layer's device. "auto" is native.

    Input: `y` [..., num_symbols] complex, and `no`: a scalar, or leading dimensions of `y`.
    Output: [..., k] 0/1 floats, and with `return_crc_status` a bool [...].
    """

    def __init__(
        self,
        code: MLCPolarCode,
        list_size: int = 32,
        return_crc_status: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        *,
        precision: str | None = None,
        device: str | None = None,
        **unknown: Any,
    ) -> None:
        super().__init__(precision, device, unknown)
        self._configure(code, backend, list_size, adaptive)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        self._handle = custom_ops.Handle(self._codec)
        self._takes_real_y = not code.points.imag.any()

    def call(self, y: Any, no: Any) -> Any:
        y, no = self._tensor("y", y, allow_complex=True), self._tensor("no", no)
        if not y.is_complex() and not self._takes_real_y:
            signals.check_symbol_type(False, y.dtype, self.code.points)
        signals.check_last_dimension("y", y.shape, "num_symbols", self.code.num_symbols)
        no, batch = signals.expand_no(no, y.shape), y.shape[:-1]
        parts = (
            torch.view_as_real(y.resolve_conj())
            if y.is_complex()
            else torch.stack([y, torch.zeros_like(y)], -1)
        )
        bits, passed = custom_ops.decode(
            parts.reshape(-1, self.code.num_symbols, 2),
            no.expand(*batch, no.shape[-1]).reshape(-1, no.shape[-1]),
            self._handle.tensor,
            self.k,
            self._backend != "graph",
        )
        bits = bits.reshape(*batch, self.k)
        return (bits, passed.reshape(batch)) if self._return_crc_status else bits
