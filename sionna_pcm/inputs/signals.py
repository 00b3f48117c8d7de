"""The rules for bits, received symbols and noise variances, shared by every back end."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .checks import differ

# Equalizers return tiny negative variances through rounding; those count as zero.
MOST_NEGATIVE_NO = -1e-5
# With these two bounds no path metric can overflow single precision.
SMALLEST_NO = 1e-12
LARGEST_SAMPLE = 1e6
# The LLR of a shortened bit: above any channel's, and still safe to sum.
KNOWN_ZERO_LLR = 1e30

BITS_RULE = "must hold only 0 and 1"
Y_RULE = "y must be free of NaN, and finite wherever no is"
SOFT_RULE = "must be free of NaN"
NO_RULE = "no must be a non-negative noise variance, free of NaN"

Shape = Sequence[int | None]


def batch_shape(name: str, shape: Shape, trailing: dict[str, int]) -> tuple[Any, ...]:
    """The dimensions before the `trailing` ones, which are checked."""
    last = shape[-len(trailing) :]
    if len(last) < len(trailing) or any(
        differ(size, wanted) for size, wanted in zip(last, trailing.values(), strict=True)
    ):
        sizes = ", ".join(f"{key}={size}" for key, size in trailing.items())
        raise ValueError(f"{name} must have shape [..., {sizes}], got shape {list(shape)}")
    return tuple(shape[: -len(trailing)])


def sinr_of(no: np.ndarray) -> np.ndarray:
    """1 / `no`, which stays finite without noise."""
    return 1 / np.maximum(no, np.float32(SMALLEST_NO))


def check_symbol_type(is_suitable: bool, dtype: object) -> None:
    if not is_suitable:
        raise TypeError(
            f"y must hold complex symbols for this constellation, got dtype {dtype}: "
            "pass the channel output, not LLRs. For LLRs, use scheme='bicm' with decode_llr or "
            "input_type='llr'; for symbol logits, decode_logits or input_type='logits'"
        )


def check_no_shape(no_shape: Shape, y_shape: Shape) -> None:
    """`no` lines up with the leading dimensions of `y`, as in Sionna's AWGN."""
    if len(no_shape) > len(y_shape) or any(
        differ(ours, theirs) and ours != 1 for ours, theirs in zip(no_shape, y_shape, strict=False)
    ):
        raise ValueError(
            f"no must be a scalar or match the leading dimensions of y {list(y_shape)}, "
            f"got shape {list(no_shape)}"
        )


def expand_no(no: np.ndarray, y_shape: Shape) -> np.ndarray:
    """`no` with the rank of `y`."""
    check_no_shape(no.shape, y_shape)
    return no.reshape(no.shape + (1,) * (len(y_shape) - no.ndim))


def check_numeric(name: str, array: np.ndarray, kinds: str) -> None:
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers" if "f" in kinds else "integers"
        raise TypeError(f"{name} must hold {wanted}, got dtype {array.dtype}")


def are_plain_bits(bits: np.ndarray) -> bool:
    """A quick test, for the types that cannot lie between 0 and 1 or below."""
    return bits.dtype.kind in "bu" and bits.max(initial=0) <= 1


def check_bits(name: str, bits: np.ndarray) -> None:
    check_numeric(name, bits, "biuf")
    if are_plain_bits(bits):
        return
    wrong = (bits != 0) & (bits != 1)
    if wrong.any():
        raise ValueError(f"{name} {BITS_RULE}, got {bits[wrong][0]}")


def check_no(no: np.ndarray) -> None:
    lowest = no.min(initial=0)
    if not lowest >= MOST_NEGATIVE_NO:
        raise ValueError(f"{NO_RULE}, got {lowest}")


def check_y(y: np.ndarray, no: np.ndarray) -> None:
    wrong = np.isnan(y) | (np.isinf(y) & np.isfinite(no))
    if wrong.any():
        raise ValueError(f"{Y_RULE}, got {y[wrong][0]}")


def bounded_samples(y: np.ndarray, no: np.ndarray) -> np.ndarray:
    """`y` as complex64 within `LARGEST_SAMPLE`."""
    with np.errstate(over="ignore"):
        samples = np.ascontiguousarray(y, np.complex64)
    parts = samples.view(np.float32)
    if parts.max(initial=0) <= LARGEST_SAMPLE and parts.min(initial=0) >= -LARGEST_SAMPLE:
        return samples
    check_y(y, no)
    return parts.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE).view(np.complex64)
