"""All interleaved multilevel codes of one length."""

import json
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ...code.crc import crc_length
from ...code.family import Band, Family
from ...code.mlc_code import MLCPolarCode
from ...code.rate_matching import RateMatching
from ...code.shaping import Shaping
from ...inputs import checks
from ...inputs.digests import digest
from ...inputs.files import PathLike, read_json, write_file
from ..block_design import ENCODER_LIST_SIZE, shuffler
from ..designer import Designer
from ..energy import with_all_points
from ..theory.block_rates import SinrProfiles
from ..theory.ranking import family_ranking
from . import saved
from .arguments import checked_blocks, checked_options, checked_payloads, listed_constellations
from .bands import design_bands
from .calibration import SAFETY_DB, Calibration, Trials, run_trials
from .filling import Filling

_ENERGY_TOLERANCE = 0.002
_OVERLOAD_DB = 1.5
_SAMPLES_AT_ONCE = 1 << 18


class CodeFamily(Family):
    """A code for every block: all interleaved multilevel codes of one length.

    A row of `sizes`, the bits on each level, names one code. `fill` finds the row that suits a
    block's SINR, and `Codec` and the layers take a row for each block. The payload alone fixes
    the constellation and the shaping. A family is immutable, hashable and picklable.

    Parameters
    ----------
    num_symbols : int, 1 to 16,384
    constellation : one constellation or several, each as for `construct`
    method : "rf2" or "rf1"
    crc_degree : as for `construct`
    target_bler : float
        What `fill` aims at, with list size 32.
    shaping : bool
        Send points of low energy more often, for the payloads where that pays.

    Attributes
    ----------
    num_symbols, method, crc_degree, target_bler, shaping
        As above.
    max_k : int
        The largest payload.
    num_bits_per_symbol, n : int
        m and the coded bits of the largest constellation. A row of sizes has m entries.

    Examples
    --------
    >>> family = CodeFamily(128, "16qam")
    >>> sizes = family.fill([[4.0, 4.0], [0.5, 30.0]], k=200)  # a flat block, and a faded one
    >>> sizes.tolist(), family.payload(sizes).tolist()
    ([[0, 30, 70, 116], [35, 55, 55, 71]], [200, 200])
    """

    method: str
    target_bler: float
    shaping: bool
    _trials: Trials | None

    def __init__(
        self,
        num_symbols: int,
        constellation: Any = ("qpsk", "16qam", "64qam", "256qam"),
        *,
        method: str = "rf2",
        crc_degree: str | int | None = "CRC16",
        target_bler: float = 0.1,
        shaping: bool = False,
    ) -> None:
        vars(self).update(checked_options(num_symbols, method, crc_degree, target_bler, shaping))
        options: dict[str, Any] = {"crc_degree": self.crc_degree, "shaping": self.shaping}
        designs = [Designer(own, **options) for own in listed_constellations(constellation)]
        designs.sort(key=lambda design: design.num_levels)
        vars(self).update(bands=tuple(design_bands(designs, self.num_symbols)), _trials=None)

    def fill(
        self, sinr: Any, k: Any = None, *, margin_db: Any = 0, payloads: Any = None
    ) -> np.ndarray:
        """The level sizes that suit each block.

        The first call without `k` decodes some blocks of the family's codes, which takes seconds.

        Parameters
        ----------
        sinr : [..., S]
            Any S samples of each block's linear SINR, such as 1 / `no_eff`. 0 and inf are valid.
        k : int or [...], optional
            The payloads. By default, the largest that meet `target_bler`.
        margin_db : float or [...]
            Choose the payloads as if the SINR were this much lower.
        payloads : ints, optional
            Without `k`, choose among these alone, such as those of an MCS table.

        Returns
        -------
        sizes : int32 [..., m]
            Payload and CRC bits on each level, followed by zeros on a smaller constellation. All
            are zero where `k` is 0, or where no payload meets the target.
        """
        samples, given, margins, batch = checked_blocks(sinr, k, margin_db, self.max_k)
        if payloads is not None and k is not None:
            raise TypeError(f"payloads must be left out beside k, got {checks.show(payloads)}")
        allowed = checked_payloads(payloads, self.max_k)
        sizes = np.empty((len(margins), self.num_bits_per_symbol), np.int32)
        step = max(_SAMPLES_AT_ONCE // max(samples.shape[1], 256), 1)
        for rows in (slice(start, start + step) for start in range(0, len(sizes), step)):
            profiles = SinrProfiles.of(samples[rows], margins[rows] + SAFETY_DB)
            own = (
                self._calibration.largest_payloads(profiles, allowed) if k is None else given[rows]
            )
            sizes[rows] = self._filling.sizes(profiles, own)
        return sizes.reshape(*batch, self.num_bits_per_symbol)

    def payload(self, sizes: Any) -> np.ndarray:
        """The payload bits, int32 [...], of the codes that `sizes` [..., m] name."""
        return self.payloads(self.check_sizes(sizes))

    def code(self, sizes: Any) -> MLCPolarCode:
        """The ordinary code that one row of `sizes` names. It sends the same symbols."""
        row = self.check_sizes(sizes)
        if row.ndim != 1 or not row.any():
            raise ValueError(f"sizes must be one row, not all 0, got {checks.show(row.tolist())}")
        band = self.bands[self.band_numbers(self.payloads(row))]
        matchings, info, shaping = [], [], []
        for size, reserved in zip(row.tolist(), band.shaping_sizes, strict=False):
            matchings.append(self.matching(size + reserved))
            best, following, _ = np.split(self.ranking(matchings[-1]), [reserved, reserved + size])
            shaping.append(best)
            info.append(following)
        code = MLCPolarCode(
            info,
            self.num_symbols,
            band.points,
            crc_degree=self.crc_degree,
            interleaver=self._interleaver,
            rate_matching=matchings,
            shaping=Shaping(band.nu, tuple(shaping), ENCODER_LIST_SIZE) if band.nu else None,
            method=self.method,
        )
        return with_all_points(code, _ENERGY_TOLERANCE)

    def save(self, path: PathLike) -> None:
        """Write the family to `path` as versioned JSON, with all that `fill` needs."""
        write_file(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "CodeFamily":
        """Read the file `path`, as `save` wrote it."""
        try:
            return cls.from_dict(read_json(path))
        except ValueError as error:
            raise ValueError(f"path must be a saved family, got {str(path)!r}: {error}") from None

    def to_dict(self, *, measured: bool = True) -> dict[str, Any]:
        """What `save` writes. Unless `measured`, it may lack what `fill` without `k` measures."""
        return saved.document(self, self._calibration.trials if measured else self._trials)

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "CodeFamily":
        """The family in `document`, a result of `to_dict`."""
        family, (options, bands, trials) = object.__new__(cls), saved.contents(document)
        vars(family).update(checked_options(**options), bands=bands, _trials=trials)
        return family

    @cached_property
    def fingerprint(self) -> str:
        """A digest that equal families share."""
        return digest(saved.document(self, None))

    def ranking(self, matching: RateMatching) -> np.ndarray:
        """The positions that `matching` leaves usable, the most reliable first."""
        return family_ranking(matching)[::-1]

    def faults(self, sizes: np.ndarray, sinr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Why blocks of `sizes` [B, m] may fail at `sinr` [B, S].

        Whether a level is overloaded while others have room, and whether `fill` vouches for them.
        """
        each_db, total_db = self._filling.shortfalls_db(SinrProfiles.of(sinr), sizes)
        is_overloaded = (each_db > 0) & (each_db - total_db >= _OVERLOAD_DB)
        most = self.payloads(self.fill(sinr)) if self._trials else 0  # or it would take seconds
        k = self.payloads(sizes)  # the trials are too few for those smaller than their CRC
        return is_overloaded, (crc_length(self.crc_degree) < k) & (k <= most) & ~is_overloaded

    @cached_property
    def _interleaver(self) -> np.ndarray:
        return shuffler().permutation(self.num_symbols)

    @cached_property
    def _filling(self) -> Filling:
        return Filling(self, self.target_bler, self.method)

    @cached_property
    def _calibration(self) -> Calibration:
        vars(self)["_trials"] = trials = self._trials or _trials_of(self)
        return Calibration(self, self._filling, self.target_bler, trials)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"CodeFamily is immutable, so {name!r} cannot be set")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CodeFamily) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __reduce__(self) -> tuple[Any, ...]:
        return CodeFamily.from_dict, (self.to_dict(measured=False),)

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in saved.OPTIONS}
        fields = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        return f"CodeFamily({fields}, payloads: {', '.join(map(_band_text, self.bands))})"


def _band_text(band: Band) -> str:
    return f"to {band.largest_k} on {len(band.points)}{' shaped' if band.nu else ''} points"


@lru_cache(maxsize=32)
def _trials_of(family: CodeFamily) -> Trials:
    return run_trials(family, family._filling, family.target_bler)
