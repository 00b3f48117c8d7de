"""AWGN, and fading that is drawn anew for every symbol."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs import checks
from .base import Channel


@dataclass(frozen=True)
class AWGN(Channel):
    name = "awgn"
    is_memoryless = True

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator, is_real: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        from ..simd.jit import kernel_input  # Numba is slow to import
        from .noise_kernel import add_noise

        y = kernel_input(x, np.complex64)
        no = _variances(esno_db)
        add_noise(y, no[:, 0], rng, is_real)
        return y, no


@dataclass(frozen=True)
class Rician(Channel):
    """I.i.d. Rician fading of unit mean power, known at the receiver.

    `k_factor` is the linear ratio of direct to scattered power; 0 gives Rayleigh fading.
    """

    k_factor: float
    is_memoryless = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "k_factor", checks.real("k_factor", self.k_factor, 0, 1e4))

    def __str__(self) -> str:
        return self.name

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"rician:{self.k_factor:.12g}" if self.k_factor else "rayleigh"

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator, is_real: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The equalized `x` [B, N] at `esno_db` [B] and its noise variance, drawn from `rng`.

        The noise is complex, whatever `is_real` says.
        """
        from .noise_kernel import complex_normals  # Numba is slow to import

        h = complex_normals(x.shape, rng) + self.k_factor**0.5
        gains = np.maximum((h.real**2 + h.imag**2) / (self.k_factor + 1), 1e-20)
        return equalized(x, _variances(esno_db) / gains, rng)


@dataclass(frozen=True, eq=False)
class ShuffledFades(Channel):
    """Every block meets the same power `gains` [N], in an order of its own."""

    gains: np.ndarray
    name = "shuffled fades"

    def receive(
        self, x: np.ndarray, esno_db: np.ndarray, rng: np.random.Generator, is_real: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        gains = rng.permuted(np.tile(self.gains.astype(np.float32), (len(x), 1)), axis=1)
        return equalized(x, _variances(esno_db) / gains, rng)


def equalized(
    x: np.ndarray, no: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """After an equalizer, a gain only scales the noise."""
    from .noise_kernel import complex_normals  # Numba is slow to import

    return np.asarray(x, np.complex64) + np.sqrt(no) * complex_normals(x.shape, rng), no


def memoryless_channel(channel: Any) -> AWGN | Rician:
    """The channel that a name stands for."""
    if isinstance(channel, AWGN | Rician):
        return channel
    text = channel.strip().lower() if isinstance(channel, str) else ""
    name, _, k_factor = text.partition(":")
    if name in ("awgn", "rayleigh") and not k_factor:
        return Rician(0) if name == "rayleigh" else AWGN()
    if name == "rician" and k_factor.replace(".", "", 1).isdecimal():
        return Rician(float(k_factor))
    raise ValueError(
        "channel must be 'awgn', 'rayleigh' or 'rician:K' with a linear K-factor, "
        f"got {checks.show(channel)}"
    )


def _variances(esno_db: np.ndarray) -> np.ndarray:
    return (10 ** (-esno_db[:, None] / 10)).astype(np.float32)
