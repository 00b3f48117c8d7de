"""What a MIMO receiver is given, and the rules for its shapes."""

from typing import NamedTuple, cast

from numpy.typing import ArrayLike

from ..inputs import checks
from ..inputs.signals import Shape, check_numeric
from ..transport.ops import Tensor

LARGEST_VALUE = 1e15  # of a sample or a gain, so that its square is safe in single precision
# The noise counts as at least this share of a vector's strongest gain, and at least so much.
LEAST_NOISE_SHARE = 1e-10
LEAST_NOISE = 1e-30
# A covariance's diagonal is raised by this share for each antenna. So one that is positive but for
# its rounding errors can be factorised.
LOADING = 1e-6
ASYMMETRY = 1e-3  # that a covariance may have, as a share of its diagonal
WEAKEST_SINR = 1e-20  # below this, a symbol is erased

Y_RULE = "y must be free of NaN, and finite wherever the noise is"
H_RULE = "h must be finite"
VARIANCE_RULE = "s must be a non-negative noise variance, free of NaN"
HERMITIAN_RULE = "s must be Hermitian and free of NaN: s[i, j] - conj(s[j, i]) must be 0"
POSITIVE_RULE = "s must be positive semi-definite: no pivot of its factorisation may be negative"


class Vectors(NamedTuple):
    """Blocks of N vectors at R antennas. In `h` and `noise`, N may be 1, and so may `noise`'s R."""

    y: Tensor  # [B, N, R]
    h: Tensor  # [B, N, R, columns]: the code's streams, and then any that only interfere
    noise: Tensor  # variances [B, N, R], or complex covariances [B, N, R, R]

    @property
    def is_coloured(self) -> bool:
        return len(self.noise.shape) == len(self.h.shape)


def as_vectors(
    y: ArrayLike, h: ArrayLike, s: ArrayLike, num_symbols: int, num_streams: int
) -> Vectors:
    """Checked NumPy arrays with all leading dimensions, of which those of `h` and `s` may be 1."""
    y, h, s = arrays = tuple(map(checks.as_array, (y, h, s)))
    for name, array in zip("yhs", arrays, strict=True):
        check_numeric(name, array, "iufc")
    shapes = y.shape, h.shape, s.shape
    lined_up = lined_up_shapes(shapes, s.dtype.kind == "c", num_symbols, num_streams)
    h_shape, s_shape = (cast(tuple[int, ...], shape) for shape in lined_up)
    return Vectors(y, h.reshape(h_shape), s.reshape(s_shape))


def lined_up_shapes(
    shapes: tuple[Shape, Shape, Shape], is_complex: bool, num_symbols: int, num_streams: int
) -> tuple[Shape, Shape]:
    """The shapes of `h` and `s` at their full rank, from those of `y`, `h` and `s`.

    Matrices line up with the last dimensions of `y`, as in Sionna's detectors. A variance lines up
    with the first, as in Sionna's AWGN. `is_complex` tells of `s`.
    """
    y, h, s = map(tuple, shapes)
    if len(y) < 2 or checks.differ(y[-2], num_symbols):
        raise ValueError(
            f"y must have shape [..., num_symbols={num_symbols}, R], got shape {list(y)}"
        )
    if y[-1] is not None and not 1 <= y[-1] <= checks.MAX_ANTENNAS:
        raise ValueError(f"y must have 1 to {checks.MAX_ANTENNAS} antennas, got shape {list(y)}")
    if not _holds_matrices(h, y, num_streams):
        raise ValueError(
            f"h must have shape {[*y, num_streams]}, which is that of y and then num_streams, "
            f"got shape {list(h)}"
        )
    rank = len(y) + 1
    if _is_covariance(s, y, is_complex):
        return _padded(h, rank), _padded(s, rank)
    return _padded(h, rank), s + (1,) * (len(y) - len(s))


def _is_covariance(s: tuple[int | None, ...], y: tuple[int | None, ...], is_complex: bool) -> bool:
    can_be_covariance = _holds_matrices(s, y, y[-1])
    can_be_variance = not is_complex and len(s) <= len(y) and _broadcasts(s, y[: len(s)])
    # A dimension that is unknown while tracing fits anything, so it makes no case for a variance.
    is_doubtful = can_be_covariance and can_be_variance and y[-1] != 1
    if is_doubtful and all(size is not None for size in y[: len(s)]):
        raise ValueError(
            f"s must be complex if it is a covariance, and else not of shape {list(s)}, which "
            f"could be one for y {list(y)}, got real numbers"
        )
    if not (can_be_covariance or can_be_variance):
        raise ValueError(
            f"s must be covariances of shape {[*y, y[-1]]}, or a real variance: a scalar, or the "
            f"leading dimensions of y. Got {'complex' if is_complex else 'real'} shape {list(s)}"
        )
    return is_doubtful or not can_be_variance


def _holds_matrices(shape: Shape, y: Shape, columns: int | None) -> bool:
    if not 2 <= len(shape) <= len(y) + 1:
        return False
    leading = y[len(y) + 1 - len(shape) : -1]
    is_matrix = not (checks.differ(shape[-2], y[-1]) or checks.differ(shape[-1], columns))
    return is_matrix and _broadcasts(shape[:-2], leading)


def _broadcasts(shape: Shape, target: Shape) -> bool:
    pairs = zip(shape, target, strict=True)
    return not any(checks.differ(size, wanted) and size != 1 for size, wanted in pairs)


def _padded(shape: tuple[int | None, ...], rank: int) -> Shape:
    return (1,) * (rank - len(shape)) + shape
