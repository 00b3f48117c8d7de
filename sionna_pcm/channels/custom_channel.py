"""A user's function as the channel of a link."""

import hashlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..construction.channel_models import is_channel_model
from ..construction.sampling import NamedChannel, check_channel_output
from ..construction.seeding import DESIGN_SEED, seeded
from ..inputs import checks
from ..inputs.digests import digest
from .fingerprint import Fingerprint

# Twelve rows can be shared out among 1, 2, 3, 4 or 6 streams, and 48 among 8 or 16 too.
_PROBE_BLOCKS, _PROBE_SYMBOLS, _PROBE_NO = 48, 1 << 16, 0.1


class CustomChannel(NamedChannel):
    """Any channel and equalizer, for the `channel` of a link or of `construct`.

    Parameters
    ----------
    function : (x, no) -> (y, no_eff)
        `x` is a complex64 NumPy array [batch, num_symbols], and `no` the float 1 / (Es/N0).
        `y` is the equalized `x`, and `no_eff` its noise variance: a scalar, [batch], or one
        value a symbol. Both may be arrays or tensors of either framework. Draw random numbers
        from Sionna, `np.random`, `torch`, or a NumPy generator made outside the function: each
        batch seeds those, and puts them back afterwards.
    name : str
        Shown in tables and plots. Links on channels of one name see the same random draws.

    Examples
    --------
    >>> def block_fading(x, no):
    ...     no_eff = no / np.random.exponential(size=(len(x), 1))
    ...     noise = np.random.normal(size=(*x.shape, 2)) @ [1, 1j]
    ...     return x + np.sqrt(no_eff / 2) * noise, no_eff
    >>> channel = CustomChannel(block_fading, "block fading")
    """

    def __init__(self, function: Callable[[np.ndarray, float], tuple[Any, Any]], name: str) -> None:
        if not callable(function) or is_channel_model(function):
            raise TypeError(
                "function must be a callable (x, no) -> (y, no_eff), or use "
                f"OFDMSlot(model, resource_blocks) for a ChannelModel, got {checks.show(function)}"
            )
        self.function, self.name = function, check_name(name)

    @property
    def blocks_at_once(self) -> int:
        """The simulator's batches are multiples of this, where memory allows."""
        return 1

    # The function's own NumPy generators; None until it has run once in this process.
    _generators: list[Any] | None = None

    def __call__(self, x: Any, no: float) -> tuple[np.ndarray, np.ndarray]:
        """`y` and `no_eff` as NumPy arrays in the shape of `x` [batch, num_symbols]."""
        x = np.array(checks.as_array(x), np.complex64)
        self.check_length(x.shape[-1])
        try:
            returned = self.function(x, float(no))
        except Exception as error:
            raise ChannelError(
                f"channel {self.name!r} must run on x {list(x.shape)} and no={no:g}, "
                f"got {type(error).__name__}: {error}"
            ) from error
        try:
            return check_channel_output(returned, x.shape)
        except (TypeError, ValueError) as error:
            raise ChannelError(f"channel {self.name!r} gave a wrong output: {error}") from None

    def draw(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """As calling the channel on `x` and `no`, with every generator seeded by `seed`."""
        if self._generators is None:
            # A first call may import a framework or build its blocks, and so draw differently.
            with seeded(DESIGN_SEED, self._fingerprint().generators):
                self(x[:_PROBE_BLOCKS], no)
                self._generators = self._fingerprint().generators
        with seeded(seed, self._generators):
            return self(x, no)

    def identity(self, num_symbols: int) -> str:
        """A digest of the function's code, the data it reaches, and its answer to a test signal.

        That signal has blocks of `num_symbols`.
        The answer reveals the settings inside Sionna's blocks; the code reveals rare events.
        """
        blocks = min(_PROBE_BLOCKS, max(_PROBE_SYMBOLS // num_symbols, 2))
        phases = np.random.default_rng(DESIGN_SEED).integers(4, size=num_symbols) + 0.5
        x = np.tile(np.exp(0.5j * np.pi * phases), (blocks, 1))
        first, before = self.draw(x, _PROBE_NO, 0), self._fingerprint().parts
        other, again = self.draw(x, _PROBE_NO, 1), self.draw(x, _PROBE_NO, 0)
        after = self._fingerprint()
        self._generators = after.generators
        # What changes from call to call is working state, such as a counter.
        parts = [item for item in after.parts.items() if item in before.items()]
        if not all(map(np.array_equal, first, again)):
            warnings.warn(
                f"channel {self.name!r} draws from a source that cannot be seeded, so its counts "
                "are valid but not repeatable, and only changes to its code and plain data are "
                "noticed. Make a NumPy generator outside the function",
                stacklevel=2,
            )
            return digest(parts)
        if np.array_equal(first[0], other[0]) and (first[0] != first[0][0]).any():
            raise ChannelError(
                f"channel {self.name!r} must draw new noise in every call, got the same noise "
                "twice: seed nothing inside the function"
            )
        return digest([parts, hashlib.sha256(b"".join(a.tobytes() for a in first)).hexdigest()])

    def _fingerprint(self) -> Fingerprint:
        return Fingerprint(function=self.function)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_generators"}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


def check_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"name must be a non-empty string, got {checks.show(name)}")
    return name


class ChannelError(ValueError):
    """A user's channel failed, or returned something unusable."""
