"""A user's function or object inside one of our links."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..inputs import checks
from ..inputs.digests import digest
from ..seeding import load_sionna, seeded
from .fingerprint import Fingerprint
from .user_code import UserCode, Version

Output = TypeVar("Output")


class UserPart(UserCode):
    """Calls a user's code one call at a time, on seeded generators, and keys it as a channel's.

    `role` is the argument that took it, and `pieces` are its functions or objects.
    """

    _outputs: list[np.ndarray] | None = None  # while it is being replayed

    def __init__(self, role: str, name: str, **pieces: object) -> None:
        self.name = name
        self._role = role
        self._pieces = pieces

    @property
    def _owner(self) -> str:
        return f"{self._role} {self.name!r}"

    def _roots(self) -> dict[str, object]:
        return self._pieces

    def call(self, seed: int, function: Callable[..., Output], *arguments: object) -> Output:
        """An error keeps its type and its traceback."""
        if self._generators is None:
            reached = Fingerprint(**self._roots())
            if reached.imports_sionna:
                load_sionna()
            self._generators = reached.generators
        try:
            with seeded(seed, self._generators):
                return function(*arguments)
        except Exception as error:
            error.add_note(f"Raised in the {self._owner}.")
            raise

    def refusal(self, rule: str, got: object) -> ValueError:
        return ValueError(f"{self._owner} must {rule}, got {got}")

    def array(
        self, what: str, returned: object, shape: tuple[int | None, ...], kinds: str
    ) -> np.ndarray:
        """`returned` with this `shape`, where None is any size from 1, and of NumPy's `kinds`."""
        wanted = ", ".join("any" if size is None else str(size) for size in shape)
        try:
            values = checks.as_array(returned)
        except (TypeError, ValueError):  # such as rows of unequal length
            values = np.empty(0, object)
        if values.dtype.kind not in kinds:
            numbers = "numbers" if "c" in kinds else "real numbers"
            raise self.refusal(f"return {what} as {numbers} [{wanted}]", checks.show(returned))
        if (
            values.ndim != len(shape)
            or not values.size
            or any(map(checks.differ, values.shape, shape))
        ):
            raise self.refusal(f"return {what} of shape [{wanted}]", f"shape {list(values.shape)}")
        return values

    def amounts(self, what: str, returned: object, shape: tuple[int | None, ...]) -> np.ndarray:
        values = self.array(what, returned, shape, "iuf")
        if not (lowest := values.min()) >= 0:
            raise self.refusal(f"return {what} of at least 0, free of NaN", lowest)
        return values

    def bits(self, what: str, returned: object, shape: tuple[int, ...]) -> np.ndarray:
        values = self.array(what, returned, shape, "biuf")
        if (is_wrong := (values != 0) & (values != 1)).any():
            raise self.refusal(f"return {what} as 0 and 1", values[is_wrong][0])
        return values.astype(np.uint8)

    def note(self, *outputs: np.ndarray) -> None:
        """The checked outputs of a call, by which a replay knows the part."""
        if self._outputs is not None:
            self._outputs += map(np.array, outputs)

    def version(self, exercise: Callable[[], object]) -> Version:
        """`exercise` makes a few calls, the same ones every time."""

        def answer() -> list[np.ndarray]:
            outputs: list[np.ndarray] = []
            self._outputs = outputs
            try:
                exercise()
            finally:
                del self._outputs
            return outputs

        replayed = self._replayed(answer, lambda: self._examined(answer))
        reach = self.reach()
        return Version(self._owner, digest([replayed, reach.digest]), reach.unread)


def name_of(value: object) -> str:
    """Of a function, or of an object's class."""
    function = getattr(value, "func", value)  # a partial
    return getattr(function, "__name__", type(function).__name__)
