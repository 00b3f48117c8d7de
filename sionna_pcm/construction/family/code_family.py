"""All interleaved multilevel codes of one length, and codebooks of a few of them.

Each of the two classes makes the other, so they stand in one file.
"""

import json
from functools import cache, cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...code.crc import crc_length
from ...code.family import ENERGY_TOLERANCE, Band, block_lengths, level_matching
from ...code.mlc_code import MLCPolarCode, joined
from ...code.rate_matching import RateMatching
from ...code.scrambling import shuffler
from ...code.shaping import ENCODER_LIST_SIZE, Shaping
from ...identity.subclasses import Changes, is_changed
from ...identity.user_code import Key
from ...inputs import checks
from ...inputs.digests import digest
from ...inputs.files import PathLike, read_json, write_file
from ...inputs.json_values import JsonDict
from ...transport.ops import NUMPY
from ...transport.segments import dealt_sizes
from ..designer import Designer
from ..energy import with_all_points
from ..nested import nested_positions
from ..theory.block_rates import SinrProfiles
from ..theory.ranking import family_ranking
from . import saved
from .arguments import checked_blocks, checked_options, checked_payloads, listed_constellations
from .bands import design_bands
from .calibration import SAFETY_DB, Calibration, Trials, run_trials
from .fillable import Fillable
from .filling import Filling
from .split_table import SplitTable, designed_sizes

# A level is overloaded if it needs this much more SINR than the sum of all levels does.
_OVERLOAD_DB = 1.5
_SAMPLES_AT_ONCE = 1 << 18
_FEWEST_SAMPLES = 256  # a block's profile takes as much memory as so many of its samples


class CodeFamily(Fillable):
    """A code for every block: all interleaved multilevel codes of one length.

    A row of `sizes`, the bits on each level, names one code. `fill` finds the row that suits a
    block's SINR, and `Codec` and the layers take a row for each block. The payload alone fixes
    the constellation and the shaping. A family is immutable, hashable and picklable.

    Parameters
    ----------
    num_symbols : int, 1 to 2^20
        Beyond 16,384, the codes are segmented into blocks that each have a CRC.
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
    num_blocks : int
        Of each code. They share a level's size evenly.
    num_bits_per_symbol, n : int
        m and the coded bits of the largest constellation. A row of sizes has m entries.

    Examples
    --------
    >>> family = CodeFamily(128, "16qam")
    >>> sizes = family.fill([[4.0, 4.0], [0.5, 30.0]], k=200)  # a flat block, and a faded one
    >>> sizes.tolist(), family.payload(sizes).tolist()
    ([[0, 30, 70, 116], [40, 52, 49, 75]], [200, 200])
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
        designs = [
            Designer(points, crc_degree=self.crc_degree, shaping=self.shaping)
            for points in listed_constellations(constellation)
        ]
        designs.sort(key=lambda design: design.num_levels)
        bands = design_bands(designs, self.num_symbols // self.num_blocks)
        vars(self).update(bands=tuple(bands), _trials=None)

    def fill(
        self,
        sinr: ArrayLike,
        k: ArrayLike | None = None,
        *,
        margin_db: ArrayLike = 0,
        payloads: ArrayLike | None = None,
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
        samples, given, margins, batch = checked_blocks(sinr, k, margin_db, self)
        if payloads is not None and k is not None:
            raise TypeError(f"payloads must be left out beside k, got {checks.show(payloads)}")
        allowed = checked_payloads(payloads, self)
        sizes = np.empty((len(margins), self.num_bits_per_symbol), np.int32)
        step = max(_SAMPLES_AT_ONCE // max(samples.shape[1], _FEWEST_SAMPLES), 1)
        for rows in (slice(start, start + step) for start in range(0, len(sizes), step)):
            profiles = SinrProfiles.of(samples[rows], margins[rows] + SAFETY_DB)
            chosen = self._largest_payloads(profiles, allowed) if k is None else given[rows]
            sizes[rows] = self._sizes(profiles, chosen)
        return sizes.reshape(*batch, self.num_bits_per_symbol)

    def fitting(self, sinr: ArrayLike, sizes: ArrayLike, *, margin_db: ArrayLike = 0) -> np.ndarray:
        """What would have got through of the `sizes` that were sent, for `Codec.repair_bits`.

        Parameters
        ----------
        sinr, margin_db : as for `fill`, of the slot that the blocks met
        sizes : int [..., m]

        Returns
        -------
        fitting : int32 [..., m]
            Filled on each block's own constellation, and nowhere above `sizes`.
        """
        samples, _, margins, batch = checked_blocks(sinr, None, margin_db, self)
        sizes = self.sizes_per_block(sizes, batch)
        profiles = SinrProfiles.of(samples, margins + SAFETY_DB)
        numbers = self.band_numbers(self.payloads(sizes))
        carried = np.zeros_like(sizes)
        for number in np.unique(numbers).tolist():
            carried[numbers == number] = self._carried(number, profiles[numbers == number])
        return np.minimum(carried, sizes).reshape(*batch, self.num_bits_per_symbol)

    def codebook(self, payloads: ArrayLike, split_bits: int | str = "auto") -> "Codebook":
        """A table of codes that a few bits can name. It follows from the family and the arguments.

        Parameters
        ----------
        payloads : up to 1,024 ints
            Such as those of an MCS table.
        split_bits : "auto", or 0 to 10
            Each payload gets up to 2^split_bits splits among the levels, in at most 65,536 rows.
            "auto" weighs the bits against their gain.
        """
        return Codebook(self, designed_sizes(self, payloads, split_bits))

    def payload(self, sizes: ArrayLike) -> np.ndarray:
        """The payload bits, int32 [...], of the codes that `sizes` [..., m] name."""
        return self.payloads(self.check_sizes(sizes))

    def code(self, sizes: ArrayLike) -> MLCPolarCode:
        """The ordinary code that one row of `sizes` names. It sends the same symbols."""
        row = self.check_sizes(sizes)
        if row.ndim != 1 or not row.any():
            raise ValueError(f"sizes must be one row, not all 0, got {checks.show(row.tolist())}")
        band = self.bands[self.band_numbers(self.payloads(row))]
        lengths = block_lengths(self.num_symbols)
        shares = dealt_sizes(NUMPY, row[None, : len(band.shaping_sizes)], len(lengths))[0].tolist()
        block = cache(partial(self._block_code, band))
        blocks = list(map(block, lengths, map(tuple, shares)))
        return blocks[0] if len(blocks) == 1 else joined(blocks, int(self.payloads(row)))

    def _block_code(self, band: Band, length: int, sizes: tuple[int, ...]) -> MLCPolarCode:
        matchings = [level_matching(x, length) for x in np.add(sizes, band.shaping_sizes).tolist()]
        info, top = nested_positions(map(self.ranking, matchings), sizes, band.shaping_sizes)
        code = MLCPolarCode(
            info,
            length,
            band.points,
            crc_degree=self.crc_degree,
            interleaver=shuffler().permutation(length),
            rate_matching=matchings,
            shaping=Shaping(band.nu, top, ENCODER_LIST_SIZE) if band.nu else None,
            method=self.method,
        )
        return with_all_points(code, ENERGY_TOLERANCE)

    def save(self, path: PathLike) -> None:
        """Write the family to `path` as versioned JSON, with all that `fill` needs."""
        write_file(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read the file `path`, as `save` wrote it."""
        try:
            return cls.from_dict(read_json(path))
        except ValueError as error:
            raise ValueError(f"path must be a saved family, got {str(path)!r}: {error}") from None

    def to_dict(self, *, measured: bool = True) -> JsonDict:
        """What `save` writes. Unless `measured`, it may lack what `fill` without `k` measures."""
        return saved.document(self, self._calibration.trials if measured else self._trials)

    @classmethod
    def from_dict(cls, document: JsonDict) -> Self:
        """The family in `document`, a result of `to_dict`."""
        options, bands, trials = saved.contents(document)
        family = object.__new__(cls)
        vars(family).update(checked_options(**options), bands=bands, _trials=trials)
        return family

    @property
    def fingerprint(self) -> str:
        """A digest that equal families share. It covers the methods that a subclass replaces."""
        return self._key.digest

    @property
    def _key(self) -> Key:
        plain = Key(self._plain_fingerprint)
        return Key.joining("family", plain, self._changes.key()) if self._changes else plain

    @cached_property
    def _plain_fingerprint(self) -> str:
        return digest(saved.document(self, None))

    @property
    def _changes(self) -> Changes | None:
        is_plain = type(self) is CodeFamily or not is_changed(self)
        return None if is_plain else Changes(self, self._added_state)

    @property
    def _added_state(self) -> dict[str, object]:
        """The attributes that a subclass has set."""
        ours = {*saved.OPTIONS, "bands", "_trials", *dir(CodeFamily)}
        return {name: value for name, value in vars(self).items() if name not in ours}

    def ranking(self, matching: RateMatching) -> np.ndarray:
        """The positions that `matching` leaves usable, the most reliable first."""
        return family_ranking(matching)[::-1]

    def faults(self, sizes: np.ndarray, sinr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Why blocks of `sizes` [B, m] may fail at `sinr` [B, S].

        Whether a level is overloaded while others have room, and whether `fill` vouches for them.
        """
        each_db, total_db = self._filling.shortfalls_db(
            SinrProfiles.of(sinr), sizes // self.num_blocks
        )
        is_overloaded = (each_db > 0) & (each_db - total_db >= _OVERLOAD_DB)
        most = self.payloads(self.fill(sinr)) if self._trials else 0  # or it would take seconds
        k = self.payloads(sizes)  # the trials are too few for those smaller than their CRC
        return is_overloaded, (crc_length(self.crc_degree) < k) & (k <= most) & ~is_overloaded

    def _largest_payloads(self, profiles: SinrProfiles, allowed: np.ndarray | None) -> np.ndarray:
        count = self.num_blocks
        k = count * self._calibration.largest_payloads(
            profiles, None if allowed is None else -(-allowed // count)
        )
        return k if allowed is None else np.r_[0, allowed][np.searchsorted(allowed, k, "right")]

    def _carried(self, number: int, profiles: SinrProfiles) -> np.ndarray:
        """The largest sizes [B, m] on one band, whatever payload they come to."""
        totals = self._calibration.largest_totals(number, profiles)
        return self.num_blocks * self._filling.on_band(number, profiles, totals)

    def _sizes(self, profiles: SinrProfiles, k: np.ndarray) -> np.ndarray:
        """All blocks meet the same fades. The lowest level in use gives up the bits too many."""
        sizes = self.num_blocks * self._filling.sizes(profiles, -(-k // self.num_blocks))
        sizes[np.arange(len(k)), (sizes > 0).argmax(axis=1)] -= -k % self.num_blocks
        return sizes

    @cached_property
    def _block(self) -> Self:
        """The family of the shortest block, with its share of the errors."""
        if self.num_blocks == 1:
            return self
        block = object.__new__(type(self))
        vars(block).update({name: vars(self)[name] for name in (*saved.OPTIONS, "bands")})
        vars(block).update(
            self._added_state,
            num_symbols=self.num_symbols // self.num_blocks,
            target_bler=self.target_bler / self.num_blocks,
            _trials=None,
        )
        return block

    @cached_property
    def _filling(self) -> Filling:
        return Filling(self._block, self.method)

    @cached_property
    def _calibration(self) -> Calibration:
        trials = self._trials or run_trials(self._block._key, self._block, self._filling)
        vars(self)["_trials"] = trials
        return Calibration(self._block, self._filling, trials)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"CodeFamily is immutable, so {name!r} cannot be set")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CodeFamily) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self._plain_fingerprint)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self).from_dict, (self.to_dict(measured=False),), self._added_state or None

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in saved.OPTIONS}
        fields = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        bands = (
            f"to {self.num_blocks * x.largest_k} on {len(x.points)}{' shaped' * bool(x.nu)} points"
            for x in self.bands
        )
        return f"CodeFamily({fields}, payloads: {', '.join(bands)})"


class Codebook(SplitTable[CodeFamily]):
    """A table of level sizes that both ends of a link hold, so that a row's number names a code.

    `CodeFamily.codebook` makes one. It has a few splits among the levels for each payload.

    Attributes
    ----------
    family : CodeFamily
    sizes : int32 [count, m]
        Ascending in payload. Row 0 sends nothing.
    num_bits : int
        Of a row's number.

    Examples
    --------
    >>> codebook = CodeFamily(128, "16qam").codebook([100, 200, 300], split_bits=2)
    >>> rows = codebook.choose([[4.0, 4.0], [0.5, 30.0]], k=200)
    >>> codebook.num_bits, codebook.family.payload(codebook.sizes[rows]).tolist()
    (4, [200, 200])
    """

    def save(self, path: PathLike) -> None:
        """Write the codebook and its family to `path`, as versioned JSON."""
        document = saved.codebook_document(self.family.to_dict(), self.sizes)
        write_file(path, json.dumps(document) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read the file `path`, as `save` wrote it."""
        try:
            family, sizes = saved.codebook_contents(read_json(path))
            return cls(CodeFamily.from_dict(family), sizes)
        except ValueError as error:
            raise ValueError(f"path must be a saved codebook, got {str(path)!r}: {error}") from None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Codebook)
            and self.family == other.family
            and np.array_equal(self.sizes, other.sizes)
        )

    def __hash__(self) -> int:
        return hash((self.family, self.sizes.tobytes()))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.family, self.sizes)

    def __repr__(self) -> str:
        return (
            f"Codebook({len(self.sizes)} rows in {self.num_bits} bits, for "
            f"{len(self._payloads) - 1} payloads on {self.family.num_symbols} symbols)"
        )
