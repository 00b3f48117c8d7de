"""What our blocks for Sionna 2 share."""

import torch
from sionna.phy import Block

from ...backends.graph.ops import Ops
from ...compat.layer_state import OpensOldPickles
from ...inputs import checks, signals
from ...inputs.json_values import JsonDict
from ...transport.ops import Tensor
from ...transport.sources import Source
from ..settings import check_precision
from . import custom_ops
from .ops import TorchOps


class SionnaLayer(OpensOldPickles, Block):
    """Takes Python scalars and NumPy arrays, and refuses unknown keywords."""

    def __init__(self, precision: str | None, keywords: JsonDict) -> None:
        checks.no_keywords(type(self).__name__, keywords.keys() - {"device"})
        super().__init__(precision=check_precision(precision), **keywords)
        self._built = True
        self._ops: Ops = TorchOps(self.dtype, self.device)

    def __setstate__(self, state: JsonDict) -> None:
        super().__setstate__(state)
        self._ops = TorchOps(self.dtype, self.device)

    def _convert(self, value: object) -> object:
        """Leave the arguments to `call`: Sionna's conversion rounds floats and splits lists."""
        return value

    def _tensor(self, name: str, value: Tensor, kinds: str) -> Tensor:
        if isinstance(value, int | float):
            return torch.full((), value, dtype=self.dtype, device=self.device)
        if not isinstance(value, torch.Tensor):
            array = checks.as_array(value)
            signals.check_numeric(name, array, "biufc")
            value = torch.from_numpy(array.copy())
        if value.is_complex() and "c" not in kinds:
            raise TypeError(f"{name} must hold real numbers, got dtype {value.dtype}")
        return value.detach().to(self.device, self.cdtype if value.is_complex() else self.dtype)

    def _blocks(self, name: str, x: Tensor, trailing: dict[str, int]) -> Tensor:
        signals.batch_shape(name, x.shape, trailing)
        return x.reshape(-1, *trailing.values())

    def _restored(self, flat: Tensor, like: Tensor, dropped: int, last: list[int]) -> Tensor:
        return flat.reshape((*like.shape[:-dropped], *last))

    def _checked_bits(self, bits: Tensor) -> Tensor:
        return custom_ops.checked_bits(bits)

    def _unless_faulty(self, result: Tensor, *_: Tensor, **__: Tensor) -> Tensor:
        """Our operators can always raise."""
        return result

    def _sizes(self, sizes: Tensor, like: Tensor, dropped: int, source: Source) -> Tensor | None:
        source.check_given(sizes)
        return None if sizes is None else self._rows("sizes", sizes, like.shape[:-dropped], source)

    def _fitting(
        self, fitting: Tensor, like: Tensor, dropped: int, sizes: Tensor, source: Source
    ) -> Tensor:
        return self._rows("fitting", fitting, like.shape[:-dropped], source)

    def _rows(self, name: str, sizes: Tensor, batch: torch.Size, source: Source) -> Tensor:
        sizes = torch.as_tensor(sizes, device=self.device)
        source.code.check_sizes_shape(sizes.shape, batch, name)
        ones = (1,) * (len(batch) + 1 - sizes.ndim)
        m = sizes.shape[-1]
        return sizes.reshape(*sizes.shape[:-1], *ones, m).expand(*batch, m).reshape(-1, m)
