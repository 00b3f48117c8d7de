"""A user's own code as a link."""

import warnings
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..channels.custom_channel import check_name
from ..channels.memoryless import AWGN
from ..constellations.alphabet import Alphabet, alphabet_of
from ..constellations.points import labeled_points
from ..construction.theory.statistics import shannon_limit_db
from ..identity.user_code import Version
from ..identity.user_part import UserPart
from ..inputs import checks, signals
from ..inputs.json_values import JsonDict
from ..seeding import DESIGN_SEED
from ..warning_kinds import InputWarning
from .base import VersionedLink, random_payloads

_MOST_BITS_A_SYMBOL = 12
# The code's points are unknown, so a loop rates a slot by this constellation. Its trials of the
# code, flat and faded, correct for the difference.
_STAND_IN = "1024qam"
# The code is known by what it decodes at these distances from Shannon's limit, in dB.
_REPLAYED_DB = np.arange(-2.0, 10.0, 0.5)
# Es/N0 assumes unit energy. A code whose mean is further off, in dB, gets a warning.
_ENERGY_TOLERANCE_DB = 0.1


class CustomLink(VersionedLink):
    """A code of your own, for the `Simulator`, for `HARQLink`, or in the list of a `ClosedLoop`.

    Parameters
    ----------
    k, num_symbols : int
        The payload bits and the symbols of one block.
    encode : bits -> x
        From uint8 payloads [batch, k] to symbols [batch, num_symbols] of unit mean energy.
    decode : (y, no) -> (bits, passed)
        `y` is complex64 [batch, num_symbols], and `no` its noise variances in the same shape.
        Infinity marks an erasure. `passed` [batch] says which payloads the receiver believes.
    name : str
        For tables and plots.
    channel : "awgn", "rayleigh", `Rician`, `CustomChannel` or `OFDMSlot`

    Notes
    -----
    - Both functions may return arrays or tensors of either framework.
    - A retransmission repeats the symbols, and `decode` gets their weighted mean.
    - The functions are seeded, run and keyed for the store as that of a `CustomChannel` is.

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> def decode(y, no):
    ...     return y.real < 0, np.ones(len(y), bool)
    >>> link = CustomLink(8, 8, lambda bits: 1 - 2.0 * bits, decode, "uncoded BPSK")
    >>> with pcm.Simulator(progress=False) as simulator:
    ...     round(simulator.point(link, 4.0, target_errors=5000).ber, 2)
    0.01
    """

    def __init__(
        self,
        k: int,
        num_symbols: int,
        encode: Callable[[np.ndarray], Any],
        decode: Callable[[np.ndarray, np.ndarray], Any],
        name: str,
        *,
        channel: Any = "awgn",
    ) -> None:
        num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
        k = checks.integer("k", k, 1, _MOST_BITS_A_SYMBOL * num_symbols)
        self._attach(k, num_symbols, channel, check_name(name))
        self._encode = checks.function("encode", encode, "bits -> x")
        self._decode = checks.function("decode", decode, "(y, no) -> (bits, passed)")
        self._part = UserPart("link", name, encode=encode, decode=decode)

    @property
    def alphabet(self) -> Alphabet:
        """The points by which a loop rates a slot for this code."""
        return alphabet_of(labeled_points(_STAND_IN, "sp"))

    def settings(self) -> JsonDict:
        """Everything that the counts depend on, but for the functions."""
        return {
            "link": "custom",
            "name": self._part.name,
            "k": self.k,
            "num_symbols": self.num_symbols,
            "channel": self.channel,
        }

    def check_rounds(self, rv: Sequence[int]) -> tuple[int, ...]:
        """The versions `rv`, which must all be 0."""
        checks.integer("len(rv)", len(rv), 1, checks.MAX_ROUNDS)
        return tuple(checks.integer("rv", version, 0, 0) for version in rv)

    def encode(self, bits: np.ndarray, rv: int = 0) -> np.ndarray:
        """Payloads `bits` [B, k] to complex64 symbols [B, num_symbols]. `rv` must be 0."""
        self.check_rounds([rv])
        payloads = np.array(bits, np.uint8)
        returned = self._part.call(_seed_of(payloads), self._encode, payloads)
        x = self._part.array("x from encode", returned, (len(bits), self.num_symbols), "iufc")
        if not np.isfinite(x).all():
            raise self._part.refusal("return finite x from encode", x[~np.isfinite(x)][0])
        self._part.note(x)
        return np.array(x, np.complex64)

    def decode(
        self, y: np.ndarray, no: np.ndarray, rv: Sequence[int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Payloads [B, k] and their status, from `y` [B, num_symbols] and its variances `no`.

        With a list `rv`, both have an axis of that length before the symbols.
        """
        samples = np.array(y, np.complex64)
        variances = np.broadcast_to(no, samples.shape).astype(np.float32)
        if rv is not None:
            samples, variances = _combined(samples, variances)
        is_heard = np.isfinite(variances).any(axis=1)
        returned = self._part.call(_seed_of(samples), self._decode, samples, variances)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise self._part.refusal("return (bits, passed) from decode", checks.show(returned))
        bits = self._part.bits("bits from decode", returned[0], (len(y), self.k))
        passed = self._part.bits("passed from decode", returned[1], (len(y),))
        self._part.note(bits, passed)
        return bits, (passed > 0) & is_heard

    @property
    def _calls_users_functions(self) -> bool:
        return True

    def _user_versions(self) -> list[Version]:
        return [self._part.version(self._exercise)]

    def _exercise(self) -> None:
        rng = np.random.default_rng(DESIGN_SEED)
        esno_db = shannon_limit_db(self._bits_a_symbol) + _REPLAYED_DB
        x = self.encode(random_payloads(len(esno_db), self.k, rng))
        self._check_energy(x)
        self.decode(*AWGN().receive(x, esno_db, rng))

    def _check_energy(self, x: np.ndarray) -> None:
        energies = np.mean(np.abs(x) ** 2, axis=1)
        chance = 4 * energies.std() / np.sqrt(len(energies))
        if abs(energies.mean() - 1) > chance + 10 ** (_ENERGY_TOLERANCE_DB / 10) - 1:
            warnings.warn(
                f"link {self._part.name!r} sends symbols of mean energy {energies.mean():.3g}, "
                "where Es/N0 takes it to be 1. Its curves are shifted by that: scale x",
                InputWarning,
                stacklevel=2,
            )


def _combined(y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Maximum-ratio combining of the transmissions on axis 1."""
    weights = signals.sinr_of(no)
    total = weights.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(total > 0, (weights * y).sum(axis=1) / total, 0), 1 / total


def _seed_of(values: np.ndarray) -> int:
    """So that a function which draws at random gives the same output for the same input."""
    return zlib.crc32(np.ascontiguousarray(values).data)
