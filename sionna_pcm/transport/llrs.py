"""LLR arithmetic on arrays and tensors."""

from .ops import ArrayOps, Tensor


def min_sum(ops: ArrayOps, a: Tensor, b: Tensor) -> Tensor:
    magnitude = ops.minimum(abs(a), abs(b))
    return ops.where((a < 0) ^ (b < 0), -magnitude, magnitude)


def box_plus(ops: ArrayOps, a: Tensor, b: Tensor) -> Tensor:
    return min_sum(ops, a, b) + (ops.softplus(-abs(a + b)) - ops.softplus(-abs(a - b)))


def log_sum(ops: ArrayOps, a: Tensor, b: Tensor) -> Tensor:
    return ops.softplus(-abs(a - b)) - ops.minimum(-a, -b)
