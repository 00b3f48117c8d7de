"""The tensor operations in PyTorch. Control flow stays in Python, so nothing leaves the device."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch

from ...transport.ops import State, Tensor


class TorchOps:
    zeros_like = staticmethod(torch.zeros_like)
    reshape = staticmethod(torch.reshape)
    where = staticmethod(torch.where)
    minimum = staticmethod(torch.minimum)
    clip = staticmethod(torch.clamp)
    is_nan = staticmethod(torch.isnan)
    log1p = staticmethod(torch.log1p)
    softplus = staticmethod(torch.nn.functional.softplus)
    xor = staticmethod(torch.bitwise_xor)
    mask = staticmethod(torch.bitwise_and)
    transpose = staticmethod(torch.permute)
    conj = staticmethod(torch.conj_physical)

    def __init__(self, dtype: torch.dtype, device: Any) -> None:
        self._dtype = dtype
        self._device = device

    def single(self) -> "TorchOps":
        return TorchOps(torch.float32, self._device)

    def floats(self, values: Any) -> Tensor:
        return self._convert(values, self._dtype)

    def ints(self, values: Any) -> Tensor:
        return self._convert(values, torch.int64)

    def table(self, values: Any) -> list[int]:
        return values.tolist()

    def as_complex(self, real: Tensor, imag: Tensor | None = None) -> Tensor:
        return torch.complex(real, torch.zeros_like(real) if imag is None else imag)

    def parts(self, z: Tensor) -> tuple[Tensor, Tensor]:
        return z.real, z.imag

    def row_numbers(self, x: Tensor) -> Tensor:
        return torch.arange(x.shape[0], device=x.device)

    def concat(self, parts: Sequence[Tensor]) -> Tensor:
        return torch.cat(parts, dim=-1)

    def rows(self, x: Tensor, indices: Tensor) -> Tensor:
        return x.index_select(0, indices)

    def take(self, x: Tensor, indices: Tensor) -> Tensor:
        return x.gather(-1, indices.expand(*x.shape[:-1], -1))

    def take_along(self, x: Tensor, indices: Tensor) -> Tensor:
        return x.gather(1, indices)

    def exact_matmul(self, a: Tensor, b: Tensor) -> Tensor:
        return a.double() @ b.double()  # autocast would round single precision to 8 bits

    def sum(self, x: Tensor) -> Tensor:
        return x.sum(dim=-1)

    def min(self, x: Tensor) -> Tensor:
        return x.amin(dim=-1)

    def max(self, x: Tensor) -> Tensor:
        return x.amax(dim=-1)

    def sort(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return x.sort(dim=-1, stable=True)

    def order(self, keys: Tensor) -> Tensor:
        return self.sort(self.floats(keys))[1]

    def branch(
        self, condition: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]
    ) -> Any:
        return if_true() if condition else if_false()

    def repeat(
        self, start: int, stop: int, body: Callable[[Any, State], State], state: State
    ) -> State:
        for i in range(start, stop):
            state = body(i, state)
        return state

    def _convert(self, values: Any, dtype: torch.dtype) -> Tensor:
        if isinstance(values, torch.Tensor):
            return values.to(dtype)
        return torch.tensor(values.copy(), dtype=dtype, device=self._device)


def ops_for(block: Any) -> TorchOps:
    return TorchOps(block.dtype, block.device)


def constant(values: np.ndarray, block: Any) -> Tensor:
    """In the precision, and on the device, of a Sionna `block`."""
    dtype = block.cdtype if values.dtype.kind == "c" else block.dtype
    return torch.tensor(values.copy(), dtype=dtype, device=block.device)


is_tensor = torch.is_tensor


def without_gradients(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """And on one thread. Beside the simulator's workers, PyTorch's own can cost a factor of 30."""

    @torch.no_grad()
    def run(*inputs: Tensor) -> Tensor:
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            return function(*inputs)
        finally:
            torch.set_num_threads(threads)

    return run


def padded(x: Tensor, zeros: int) -> Tensor:
    return torch.nn.functional.pad(x, (0, zeros))


def refuse(faulty: Tensor, values: Tensor, rule: str) -> None:
    """Compiled code cannot show the value."""
    if torch.compiler.is_compiling():
        torch._assert_async(~faulty.any(), rule)
    elif faulty.any():
        raise ValueError(f"{rule}, got {values[faulty][0].item()}")


def stack_rows(parts: Sequence[Tensor]) -> Tensor:
    return torch.stack(list(parts), dim=-2)
