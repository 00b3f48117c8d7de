"""The rules for bits, received symbols and noise variances, shared by every back end."""

from collections.abc import Sequence

import numpy as np

# Equalizers return tiny negative variances through rounding; those count as zero.
MOST_NEGATIVE_NO = -1e-5
# With these two bounds no path metric can overflow single precision.
SMALLEST_NO = 1e-12
LARGEST_SAMPLE = 1e6
# The LLR of a shortened bit: above any channel's, and still safe to sum.
KNOWN_ZERO_LLR = 1e30
# A symbol is heard if |y|^2 / no is above this. Noise alone brings that to 1.
FAINTEST_HEARD = 1e-3

BITS_RULE = "must hold only 0 and 1"
Y_RULE = "y must be free of NaN, and finite wherever no is"
NO_RULE = "no must be a non-negative noise variance, free of NaN"

Shape = Sequence[int | None]


def check_last_dimension(name: str, shape: Shape, size_name: str, size: int) -> None:
    if len(shape) == 0 or shape[-1] not in (size, None):
        raise ValueError(
            f"{name} must have shape [..., {size_name}={size}], got shape {list(shape)}"
        )


def check_symbol_type(is_complex: bool, dtype: object, points: np.ndarray) -> None:
    if not is_complex and np.any(points.imag):
        raise TypeError(
            f"y must hold complex symbols for this constellation, got dtype {dtype}: "
            "the decoder demaps by itself, so pass the channel output, not LLRs"
        )


def check_no_shape(no_shape: Shape, y_shape: Shape) -> None:
    """`no` lines up with the leading dimensions of `y`, as in Sionna's AWGN."""
    if len(no_shape) > len(y_shape) or any(
        ours not in (1, None, theirs) and theirs is not None
        for ours, theirs in zip(no_shape, y_shape, strict=False)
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
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise TypeError(f"{name} must hold {wanted}, got dtype {array.dtype}")


def check_bits(name: str, bits: np.ndarray) -> None:
    check_numeric(name, bits, "biuf")
    if bits.dtype.kind in "bu" and bits.max(initial=0) <= 1:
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
