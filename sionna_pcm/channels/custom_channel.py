"""A user's function as the channel of a link."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..identity.fingerprint import Fingerprint
from ..identity.replay import ChannelError
from ..identity.user_code import Findings, UserCode
from ..inputs import checks
from ..inputs.digests import digest
from ..seeding import DESIGN_SEED, one_at_a_time, seeded
from .base import USUAL_NO
from .functions import Episode, FunctionChannel, check_channel_output
from .models import is_channel_model
from .noise_kernel import complex_normals
from .probing import PROBE_BLOCKS, copies_of, stir


class CustomChannel(UserCode, FunctionChannel):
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
    over_time : (blocks, slots, no) -> send, optional
        For a `ClosedLoop` with a delay or retransmissions. It draws `blocks` channels that run on
        for so many `slots`. `send(x, slot)` then answers as `function` does, for `x` [blocks,
        num_symbols] in the slot with that number, from 0. A slot may be asked for twice, and gets
        the same seed each time.

    Notes
    -----
    - One process runs one call of the function at a time. An exception, a wrong shape or NaN raises
      an error that names the channel, and finished batches stay in the store.
    - A generator made inside the function without a seed gets a warning: its counts are valid, but
      never used again. One with a fixed seed repeats its draws. That is refused if the whole output
      repeats, and gets a warning if only the fades or the noise do.
    - Before a point runs, a few of the link's blocks go through the function on a fixed seed.
      Stored counts are used only if that output, the function's code and the numbers that it
      reaches are those recorded with them. So undoing an edit brings its counts back. Another
      Python version or CPU may start new counts.
    - Numbers, arrays and tensors are read in variables, attributes, slots, dictionaries and your
      modules. An edit to anything else, such as a file or a SciPy interpolator, cannot be seen if
      it affects only rare events. A warning names that place when stored counts are used; after
      such an edit, give the channel a new name.
    - The frameworks' blocks and layers, and dictionaries that the function fills as a cache, are
      checked only by the output, without a warning.
    - All this also holds for an `OFDMSlot` on a model of yours, and for a subclass of it.

    Examples
    --------
    >>> def block_fading(x, no):
    ...     no_eff = no / np.random.exponential(size=(len(x), 1))
    ...     noise = np.random.normal(size=(*x.shape, 2)) @ [1, 1j]
    ...     return x + np.sqrt(no_eff / 2) * noise, no_eff
    >>> channel = CustomChannel(block_fading, "block fading")
    """

    over_time: Callable[[int, int, float], Any] | None = None  # an own one only if it is given

    def __init__(
        self,
        function: Callable[[np.ndarray, float], tuple[Any, Any]],
        name: str,
        over_time: Callable[[int, int, float], Any] | None = None,
    ) -> None:
        if not callable(function) or is_channel_model(function):
            raise TypeError(
                "function must be a callable (x, no) -> (y, no_eff), or use "
                f"OFDMSlot(model, resource_blocks) for a ChannelModel, got {checks.show(function)}"
            )
        self.function = function
        self.name = check_name(name)
        if over_time is not None:
            if not callable(over_time):
                raise TypeError(
                    "over_time must be a callable (blocks, slots, no) -> send, got "
                    f"{checks.show(over_time)}"
                )
            self.over_time = over_time

    def __call__(self, x: ArrayLike, no: float) -> tuple[np.ndarray, np.ndarray]:
        """`y` and `no_eff` as NumPy arrays in the shape of `x` [batch, num_symbols]."""
        return self._answer(self.function, x, no=float(no))

    def _called(self, function: Any, what: str, *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise ChannelError(
                f"channel {self.name!r} must run on {what}, got {type(error).__name__}: {error}"
            ) from error

    def _answer(self, function: Any, x: Any, **second: Any) -> tuple[np.ndarray, np.ndarray]:
        x = np.array(checks.as_array(x), np.complex64)
        ((name, value),) = second.items()
        self.check_length(x.shape[-1])
        returned = self._called(function, f"x {list(x.shape)} and {name}={value:g}", x, value)
        try:
            return check_channel_output(returned, x.shape)
        except (TypeError, ValueError) as error:
            raise ChannelError(f"channel {self.name!r} gave a wrong output: {error}") from None

    def draw(self, x: np.ndarray, no: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """As calling the channel on `x` and `no`, with every generator seeded by `seed`."""
        with seeded(seed, self._own_generators(partial(self, x[:PROBE_BLOCKS], no))):
            return self(x, no)

    def episode(self, blocks: int, duration: int, no: float, seed: int) -> Episode:
        """The channels of `blocks` rows for `duration` slots, at noise `no` and from `seed`."""
        if duration == 1 or self.over_time is None:
            return super().episode(blocks, duration, no, seed)
        what = f"over_time({blocks}, {duration}, {no:g})"
        begin = partial(self._called, self.over_time, what, blocks, duration, float(no))
        with seeded(seed, generators := self._own_generators(begin)):
            send = begin()
        if not callable(send):
            raise ChannelError(
                f"channel {self.name!r} must return send(x, slot) from {what}, got "
                f"{checks.show(send)}"
            )
        generators = Fingerprint(send=send, known=generators).generators

        def in_slot(x: np.ndarray, time: int) -> tuple[np.ndarray, np.ndarray]:
            with seeded(int(np.random.default_rng([seed, time]).integers(1 << 62)), generators):
                return self._answer(send, x, slot=time)

        return in_slot

    def later_answer(self, x: np.ndarray, no: float) -> tuple[np.ndarray, ...]:
        """What `over_time` makes of `x` at `no` in its second slot, on a fixed seed, if any."""
        return self.episode(len(x), 2, no, DESIGN_SEED)(x, 1) if self.over_time else ()

    def replay(self, x: np.ndarray, no: float) -> str:
        """A digest of the answer to `x` at `no`, and of the code and numbers behind rare events."""

        def answer(x: np.ndarray, seed: int) -> tuple[np.ndarray, ...]:
            return *self.draw(x, no, seed), *self.later_answer(x, no)

        def examine() -> Findings:
            copies = copies_of(x[0], self)
            return self._examined(partial(answer, copies, 0), partial(stir, self, copies, no))

        return self._replayed(partial(answer, x, DESIGN_SEED), examine)

    def identity(self, num_symbols: int, no: float = USUAL_NO) -> str:
        """A digest that tells channels apart on blocks of `num_symbols` at `no`, without a link."""
        if not self.needs_replay:
            return digest(self.settings())
        x = complex_normals((PROBE_BLOCKS, num_symbols), np.random.default_rng(DESIGN_SEED))
        with one_at_a_time():
            answer = self.replay(x, no)
            reach = self.reach()
        return digest([self.settings(), answer] + [reach.digest] * bool(reach.added))

    @property
    def _owner(self) -> str:
        return f"channel {self.name!r}"

    def _roots(self) -> dict[str, object]:
        later = {"over_time": self.over_time} if self.over_time else {}
        return {"function": self.function, "channel": self, **later}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


def check_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"name must be a non-empty string, got {checks.show(name)}")
    return name
