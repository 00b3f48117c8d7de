"""A Sionna `CIRDataset` read repeatably, which its own iterator cannot do."""

import hashlib
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from ...identity.fingerprint import Fingerprint
from ...inputs.checks import as_array
from ...seeding import DESIGN_SEED, seeded

_PROBE_EXAMPLES = 16
_MOST_RANDOM = 1 << 10
_MOST_FIXED = 1 << 14


class DatasetReader:
    """Reads the generator function anew for every batch.

    One that ends or goes round has `size` examples, which are used evenly. An endless random one
    gives as many as are needed. Any other would always start alike, so it is not `is_usable`.
    """

    def __init__(self, dataset: Any) -> None:
        self._generator = dataset._cir_generator
        self._sources = Fingerprint(generator=self._generator).generators
        is_random = self._digests(_PROBE_EXAMPLES, 0) != self._digests(_PROBE_EXAMPLES, 1)
        most = _MOST_RANDOM if is_random else _MOST_FIXED
        seen = self._digests(most + 1, DESIGN_SEED)
        periods = (p for p in range(1, most // 2) if seen[p] == seen[0] and seen[p:] == seen[:-p])
        self.size = len(seen) if len(seen) <= most else next(periods, None)
        self.is_usable = is_random or self.size is not None

    def read(self, wanted: np.ndarray, seed: int) -> tuple[np.ndarray, ...]:
        """The gains and delays of the examples with the ascending numbers `wanted`."""
        numbers = set(wanted.tolist())
        with seeded(seed, self._sources):
            stream = chain.from_iterable(iter(self._examples, None))
            found = [
                [np.array(part) for part in example]  # a generator may reuse its buffer
                for number, example in zip(range(wanted[-1] + 1), stream, strict=False)
                if number in numbers
            ]
        return tuple(map(np.stack, zip(*found, strict=True)))

    def _examples(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        gains = None
        for gains, delays in self._generator():
            yield as_array(gains), as_array(delays)
        if gains is None:
            raise ValueError("model must give its examples in every pass, got none")

    def _digests(self, most: int, seed: int) -> list[bytes]:
        with seeded(seed, self._sources):
            examples = islice(self._examples(), most)
            return [hashlib.sha1(a.tobytes() + tau.tobytes()).digest() for a, tau in examples]
