"""Adaptive modulation and coding under block Rayleigh fading."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..inputs import checks
from ..inputs.json_values import JsonDict
from .base import STEP_DB, FixedRateLink, Link
from .counts import Counts
from .keys import settings_of

# Curves are followed to this fraction of the target; further errors hardly cost throughput.
_CURVE_DEPTH = 0.1
_LONGEST_CURVE_DB = 10


class Measured(Protocol):
    """A curve, as `Simulator.curve` returns it."""

    @property
    def link(self) -> Link: ...
    @property
    def esno_db(self) -> np.ndarray: ...
    @property
    def bler(self) -> np.ndarray: ...


class Measuring(Protocol):
    """A `Simulator`."""

    def curve(self, *arguments: Any, **keywords: Any) -> Measured: ...
    def required_esno(self, *arguments: Any, **keywords: Any) -> Any: ...


class LinkAdaptation(Link):
    """Picks, for each SNR, the link with the most throughput whose BLER meets the target.

    It is a link itself: simulated, every block draws one Rayleigh gain that both ends know, and
    is sent and decoded by the chosen link, or not sent if there is none.

    Parameters
    ----------
    curves : measured curves of links with one block length
    target_bler : float
    label : str
    """

    channel = "block rayleigh"

    def __init__(
        self,
        curves: Sequence[Measured],
        *,
        target_bler: float = 0.1,
        label: str = "link adaptation",
    ) -> None:
        self.target_bler = checks.probability("target_bler", target_bler)
        self.label = label
        self.curves = tuple(curves)
        self.links = _on_named_channels("curves", [curve.link for curve in self.curves])
        self.num_symbols = self.links[0].num_symbols

    @classmethod
    def measure(
        cls,
        links: Sequence[Link],
        simulator: Measuring,
        *,
        target_bler: float = 0.1,
        target_errors: int = 100,
        label: str = "link adaptation",
    ) -> "LinkAdaptation":
        """Measure each link's curve around the target, and adapt among them.

        Parameters
        ----------
        links : links of one block length
        simulator : Simulator
        target_bler, label : as for the class
        target_errors : block errors for each point
        """
        floor = _CURVE_DEPTH * checks.probability("target_bler", target_bler)
        curves = []
        for link in _on_named_channels("links", links):
            crossing = simulator.required_esno(link, target_bler, target_errors=target_errors)
            onwards = crossing.above.esno_db + np.arange(0, _LONGEST_CURVE_DB, STEP_DB)
            grid = [crossing.below.esno_db, *onwards]
            limits = {"target_errors": target_errors, "max_blocks": int(2 * target_errors / floor)}
            curves.append(simulator.curve(link, grid, stop_below=floor, **limits))
        return cls(curves, target_bler=target_bler, label=label)

    def select(self, esno_db: ArrayLike) -> np.ndarray:
        """The index of the link to use at each of `esno_db`, or -1 where none meets the target."""
        esno_db = checks.as_array(esno_db)
        if np.isnan(esno_db).any():
            raise ValueError("esno_db must be free of NaN, got nan")
        gains = []
        for link, curve in zip(self.links, self.curves, strict=True):
            bler = np.exp(np.interp(esno_db, curve.esno_db, np.log(curve.bler), left=0.0))
            gains.append(np.where(bler <= self.target_bler, link.k * (1 - bler), 0))
        return np.where(np.max(gains, axis=0) > 0, np.argmax(gains, axis=0), -1)

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        return {
            "link": "adaptation",
            "target_bler": self.target_bler,
            "links": list(map(settings_of, self.links)),
            "curves": [[curve.esno_db.tolist(), curve.bler.tolist()] for curve in self.curves],
        }

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads at a mean of `esno_db`, drawing from `rng`."""
        faded_db = esno_db + 10 * np.log10(rng.exponential(size=blocks))
        choices = self.select(faded_db)
        idle = int((choices < 0).sum())
        total = Counts(blocks=idle, idle_blocks=idle)
        for index in np.unique(choices[choices >= 0]).tolist():
            total += self.links[index].send(faded_db[choices == index], rng)
        return total


def check_links(name: str, links: object) -> tuple[FixedRateLink, ...]:
    """Links that a transmitter can choose among."""
    listed = tuple(links) if isinstance(links, Iterable) else (None,)
    for link in listed:
        if not isinstance(link, FixedRateLink):
            hint = "; ClosedLoop takes max_transmissions" * hasattr(link, "rv")
            got = checks.show(links) if link is None else type(link).__name__
            raise TypeError(f"{name} must be of links with one code each, got {got}{hint}")
    if len(lengths := sorted({link.num_symbols for link in listed})) != 1:
        raise ValueError(f"{name} must be of links with one num_symbols, got {lengths}")
    return listed


def _on_named_channels(name: str, links: object) -> tuple[FixedRateLink, ...]:
    checked = check_links(name, links)
    for link in checked:
        if not link.medium.takes_mixed_esno:
            raise ValueError(
                f"{name} must be of links on a named channel, got {link.channel!r}; "
                "ClosedLoop adapts on slots"
            )
    return checked
