"""The four layers, for Sionna 2. They take the Keras layers' arguments, plus `device`."""

from typing import Any

import torch
from sionna.phy.mapping import Constellation, Mapper

from ...codec import Codec
from ...inputs import signals
from ...inputs.json_values import JsonDict
from ...transport.ops import State, Tensor
from .. import blocks
from ..fixed_points import FixedPoints
from . import custom_ops
from .base import SionnaLayer


class _CodePoints(FixedPoints, Constellation):
    @Constellation.points.getter
    def points(self) -> Tensor:
        return self._points.clone()  # or a change in place would reach the mapper alone


class MLCPolarConstructor(blocks.Constructor, SionnaLayer):
    __doc__ = blocks.Constructor.__doc__

    def _prepare(self) -> None:
        self._handle = custom_ops.Handle(self._designer)

    def _level_sizes(self, k: object, num_symbols: object) -> Tensor:
        k, num_symbols = (torch.as_tensor(x, device=self.device) for x in (k, num_symbols))
        return custom_ops.level_sizes(k, num_symbols, self._handle.tensor, self._num_levels)

    def _fill(self, sinr: Tensor, margin_db: Tensor, k: Any) -> Tensor:
        k = None if k is None else torch.as_tensor(k, device=self.device)
        return custom_ops.fill(sinr, margin_db, k, self._handle.tensor, self._num_levels)


class MLCPolarEncoder(blocks.Encoder, SionnaLayer):
    __doc__ = blocks.Encoder.__doc__

    def _prepare(self) -> None:
        self._handle = custom_ops.Handle(self._codec)
        self._make_tables()

    def _labels(self, bits: Tensor, versions: Any, sizes: Tensor | None) -> Tensor:
        options = self._source.num_symbols, self._backend != "graph", list(versions or (0,))
        return custom_ops.encode(bits, self._handle.tensor, *options, sizes)

    def _repair_bits(self, bits: Tensor, sizes: Tensor, fitting: Tensor) -> Tensor:
        options = self._source.repair_size, self._backend != "graph"
        return custom_ops.repair_bits(bits, sizes, fitting, self._handle.tensor, *options)


class MultilevelMapper(blocks.Mapper, SionnaLayer):
    __doc__ = blocks.Mapper.__doc__

    def _prepare(self) -> None:
        self._handle = custom_ops.Handle(Codec(self.code))
        if (points := self._source.constellation) is not None:
            where = {"precision": self.precision, "device": self.device}
            constellation = _CodePoints("custom", self._source.m, points.copy(), **where)
            self._mapper = Mapper(constellation=constellation, **where)

    def __setstate__(self, state: JsonDict) -> None:
        super().__setstate__(state)
        if "_handle" not in vars(self):
            self._prepare()

    def _points(self, labels: Tensor, sizes: Tensor) -> Tensor:
        return torch.view_as_complex(custom_ops.map_labels(labels, sizes, self._handle.tensor))


class MultistageSCLDecoder(blocks.Decoder, SionnaLayer):
    __doc__ = blocks.Decoder.__doc__

    def _prepare(self) -> None:
        self._handle = custom_ops.Handle(self._codec)

    def _variances(self, no: Tensor, y: Tensor, blocks: Tensor) -> Tensor:
        no = signals.expand_no(no, y.shape)
        return no.expand(*y.shape[:-1], no.shape[-1]).reshape(*blocks.shape[:-1], no.shape[-1])

    def _decode(
        self, versions: Any, values: Tensor, no: Tensor | None, sizes: Any, repaired: State
    ) -> State:
        if values.is_complex():
            values = torch.view_as_real(values.resolve_conj())
        elif no is not None:
            values = torch.stack([values, torch.zeros_like(values)], -1)
        options = self._backend != "graph", self._input_type, list(versions) if versions else None
        handle = self._handle.tensor
        size = self._output_size
        return custom_ops.decode(values, no, handle, size, *options, self._soft, sizes, *repaired)
