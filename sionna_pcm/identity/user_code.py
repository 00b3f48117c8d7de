"""The one key for users' code: channels, a loop's parts, links and subclasses.

The key has three parts. The fingerprint is the code, and the numbers that it names. The reach is
all else that can be read from it. The answer is its output on a fixed seed, which also shows what
cannot be read, such as a neural network's weights.
"""

import hashlib
import uuid
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..inputs.digests import digest
from ..seeding import DESIGN_SEED, Generators, load_sionna, one_at_a_time, seeded
from ..warning_kinds import StoreWarning
from .fingerprint import RUNNING_STATE, Fingerprint, NamedFingerprint
from .reach import Reach, ThoroughFingerprint

# Runs the code on a fixed seed, and gives its output.
Answer = Callable[[], Sequence[np.ndarray]]
Subject = TypeVar("Subject")


class Key(NamedTuple):
    """What tells one version of something from the others."""

    digest: str
    # Whether a user's code takes part. What was measured of it then ends with the process.
    is_users: bool = False

    @classmethod
    def joining(cls, facts: object, *keys: "Key") -> "Key":
        """For a result that depends on these JSON `facts`, and on whatever has the `keys`."""
        return cls(digest([facts, *(key.digest for key in keys)]), any(x.is_users for x in keys))


@dataclass(frozen=True)
class Keyed(Generic[Subject]):
    """An argument for `lru_cache`, which compares it by its key alone."""

    key: Key
    subject: Subject = field(compare=False)


class Version(NamedTuple):
    """Of one piece of a user's code."""

    owner: str  # such as "predictor 'guess'"
    digest: str
    unchecked: tuple[str, ...]  # what it reaches, and may have changed unnoticed


class Findings(NamedTuple):
    """What a few trial calls have shown."""

    is_repeatable: bool
    # The paths in the fingerprints that change as the code runs, such as counters and caches.
    working_state: tuple[str, ...]
    thorough_working_state: tuple[str, ...]


class UserCode(ABC):
    """Holds functions or objects of a user's."""

    # The code's own NumPy generators; None until it has run once in this process.
    _generators: Generators | None = None
    _findings: Findings | None = None
    _probed: dict[str, str] | None = None  # the fingerprint to which the findings belong

    @property
    def needs_replay(self) -> bool:
        """Whether more than its settings can decide the output."""
        return True

    @property
    @abstractmethod
    def _owner(self) -> str:
        """What messages call it."""

    @abstractmethod
    def _roots(self) -> dict[str, object]:
        """Where the walks over its code and data start."""

    @property
    def is_repeatable(self) -> bool:
        """Whether a seed gave the same output twice, when it was last replayed."""
        return self._findings is None or self._findings.is_repeatable

    def fingerprint(self) -> Fingerprint:
        """Of the code and its named data."""
        return NamedFingerprint(**self._roots())

    def thorough_fingerprint(self) -> ThoroughFingerprint:
        """Of all that can be read."""
        return ThoroughFingerprint(**self._roots())

    def reach(self) -> Reach:
        """What the code reaches that the last replay did not cover."""
        assert self._findings is not None
        working_state = self._findings.thorough_working_state
        return self.thorough_fingerprint().beyond(self.fingerprint(), working_state)

    def _own_generators(self, first_call: Callable[[], object]) -> Generators:
        if self._generators is None:
            # A first call may import a framework or build its blocks, and so draw differently.
            reached = Fingerprint(**self._roots())
            if reached.imports_sionna:
                load_sionna()
            with seeded(DESIGN_SEED, reached.generators):
                first_call()
                self._generators = Fingerprint(**self._roots()).generators
        return self._generators

    def _replayed(self, answer: Answer, examine: Callable[[], Findings]) -> str:
        """A digest of the `answer` and the fingerprint. Code that has changed is examined first."""
        with one_at_a_time():
            if self._generators is not None:
                self._generators = Fingerprint(**self._roots()).generators
            if self._findings is None or self._probed != self._lasting_parts():
                self._findings = examine()
                self._probed = self._lasting_parts()
            if not self.is_repeatable:
                return digest(uuid.uuid4().hex)
            output = b"".join(part.tobytes() for part in answer())
            return digest([self._probed, hashlib.sha256(output).hexdigest()])

    def _examined(
        self, answer: Answer, stir: Callable[[Sequence[np.ndarray]], None] | None = None
    ) -> Findings:
        """Runs it twice. `stir` is given the first answer, and may run it on other input."""
        first = answer()
        before = self.fingerprint().parts
        thorough_before = self.thorough_fingerprint()
        again = answer()
        is_repeatable = len(first) == len(again) and all(map(np.array_equal, first, again))
        if not is_repeatable:
            warnings.warn(
                f"{self._owner} draws from a source that cannot be seeded, or keeps a state from "
                "call to call. So its counts are not repeatable, and stored ones are never used "
                "again. Make a NumPy generator outside the function, and keep nothing else",
                StoreWarning,
                stacklevel=2,
            )
        if stir:
            stir(first)
        changes = before.items() ^ self.fingerprint().parts.items()
        return Findings(
            is_repeatable,
            tuple({path for path, _ in changes}),
            self.thorough_fingerprint().changes_since(thorough_before),
        )

    def _lasting_parts(self) -> dict[str, str]:
        assert self._findings is not None
        return self.fingerprint().without(self._findings.working_state)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in RUNNING_STATE}
