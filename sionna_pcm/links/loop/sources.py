"""Where a loop's codes come from: a family, or a list of fixed links.

Both choose by the mutual information of the same samples [B, S] of the SINR. A choice
is a family's sizes, or a link's number.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...backends.native.arithmetic import arithmetic_settings
from ...channels.memoryless import AWGN, ShuffledFades
from ...codec import Codec
from ...construction.family.arguments import checked_payloads
from ...construction.family.calibration import between_trials, trial_fades
from ...construction.family.code_family import CodeFamily
from ...construction.family.codebook import Codebook
from ...construction.mcs import mcs_table
from ...construction.theory.block_rates import LevelRates, SinrProfiles
from ...construction.theory.statistics import shannon_limit_db
from ...identity.link_key import settings_of
from ...inputs.digests import digest
from ...transport.failure_watch import unwatched
from ..adaptation import check_links
from ..description import facts_of
from ..link_trial import needed_esno_db
from .link_trials import measured

# A link is chosen from the SINR on at which it has this BLER.
_BLER, _TYPICAL_GAP_DB = 0.1, 1.3
_TRIAL_SYMBOLS, _FEWEST_BLOCKS, _MOST_BLOCKS, _PILOT_BLOCKS = 1 << 17, 48, 1024, 12


class _Need(NamedTuple):
    """A link's effective SINR, flat and on fades of some `unevenness`, as a family measures it."""

    flat_db: float
    faded_db: float
    unevenness: float

    def at(self, unevenness: np.ndarray) -> np.ndarray:
        return between_trials(self.flat_db, self.faded_db, unevenness / max(self.unevenness, 1e-9))


class FamilySource:
    """If it `is_named`, it keeps to a codebook, and payloads pay the `charge` for its splits."""

    codebook: Codebook | None = None
    charge = 0

    def __init__(self, family: CodeFamily, payloads: Any, is_named: bool, **decoding: Any) -> None:
        self._family, self._codec = family, Codec(family, **decoding, num_threads=1)
        self._payloads = checked_payloads(payloads, family)
        if is_named:
            self._payloads = _table_payloads(family) if payloads is None else self._payloads
            assert self._payloads is not None
            self.codebook = _codebook(family, tuple(self._payloads.tolist()))
            self.charge = self.codebook.num_bits - len(self._payloads).bit_length()
        self.num_symbols, self.max_k = family.num_symbols, family.max_k
        self.label = f"{'Shaped MLC' if family.shaping else 'MLC'} filled for each slot"
        self.has_crc = family.crc_degree is not None

    @cached_property
    def _digest(self) -> str:
        return digest(self._family.to_dict())

    @cached_property
    def _codebook_digest(self) -> str:
        return digest(self.codebook and self.codebook.sizes.tolist())

    def settings(self) -> dict[str, Any]:
        codec, payloads = self._codec, self._payloads
        fewest_levels = min(len(band.shaping_sizes) for band in self._family.bands)
        named = {"codebook": self._codebook_digest} if self.codebook else {}
        return (
            named
            | {
                "family": self._digest,
                "payloads": None if payloads is None else payloads.tolist(),
                "list_size": codec.list_size,
                "adaptive": codec.adaptive,
            }
            | arithmetic_settings(codec.arithmetic, fewest_levels, codec.list_size)
        )

    def about(self) -> dict[str, Any]:
        family = self._family
        return {
            "scheme": "mlc",
            "crc_degree": family.crc_degree,
            "method": family.method,
            "shaped": family.shaping,
        } | ({"feedback_bits": self.codebook.num_bits} if self.codebook else {})

    def choose(self, sinr: np.ndarray, margin_db: Any) -> tuple[np.ndarray, np.ndarray]:
        """The choices and their payloads."""
        if self.codebook:
            sizes = self.codebook.sizes[self.codebook.choose(sinr, margin_db=margin_db)]
        else:
            sizes = self._family.fill(sinr, margin_db=margin_db, payloads=self._payloads)
        return sizes, self._family.payloads(sizes)

    def encode(self, choices: np.ndarray, bits: np.ndarray, turn: int) -> np.ndarray:
        return self._codec.encode(bits, sizes=choices)

    def decode(self, choices: np.ndarray, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, ...]:
        """From all transmissions so far, [B, turns, N]. They repeat the symbols."""
        with unwatched():
            return self._codec.decode(y, no, [0] * y.shape[1], sizes=choices)


class LinkList:
    charge = 0

    def __init__(self, links: Sequence[Any]) -> None:
        self._links = check_links("source", links)
        self.num_symbols, self.max_k = self._links[0].num_symbols, max(x.k for x in self._links)
        self.label = max(labels := [link.label for link in self._links], key=labels.count)
        self.has_crc = all(map(_detects_errors, self._links))

    @cached_property
    def _needs(self) -> list["_Need"]:
        links = self._links
        found = measured(f"Measuring {self.label}", "need", links, lambda i: _need_of(links[i]))
        return [_Need(*figures) for figures in found]

    def settings(self) -> dict[str, Any]:
        needs = [list(need) for need in self._needs]
        return {"links": list(map(_code_settings, self._links)), "needs": needs}

    def about(self) -> dict[str, Any]:
        first = {"scheme": self._links[0].settings()["link"]} | self._links[0].about()
        return {
            "scheme": first["scheme"],
            "crc_degree": facts_of(self._links[0])["crc_degree"],
            "shaped": any(x.about().get("shaped") for x in self._links),
        }

    def choose(self, sinr: np.ndarray, margin_db: Any) -> tuple[np.ndarray, np.ndarray]:
        """The choices and their payloads."""
        profiles = SinrProfiles.of(sinr, margin_db)
        alphabets = {link.alphabet for link in self._links}
        effective_db = {own: capacity_rates(own).effective_db(profiles) for own in alphabets}
        unevenness = {own: profiles.unevenness(own) for own in alphabets}
        spare_db = np.array(
            [
                effective_db[link.alphabet] - need.at(unevenness[link.alphabet])
                for link, need in zip(self._links, self._needs, strict=True)
            ]
        )
        k = np.array([[link.k] for link in self._links]) * (spare_db >= 0)
        # Among links of one payload, the safest.
        return np.where(k == k.max(axis=0), spare_db, -np.inf).argmax(axis=0), k.max(axis=0)

    def encode(self, choices: np.ndarray, bits: np.ndarray, turn: int) -> np.ndarray:
        x = np.empty((len(bits), self.num_symbols), np.complex64)
        for link, rows in self._chosen(choices):
            x[rows] = link.encode(bits[rows, : link.k], *_versions(link, turn + 1)[turn:])
        return x

    def decode(self, choices: np.ndarray, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, ...]:
        """From all transmissions so far, [B, turns, N]."""
        bits, passed = np.zeros((len(y), self.max_k), np.uint8), np.empty(len(y), bool)
        for link, rows in self._chosen(choices):
            versions = _versions(link, y.shape[1])
            received = (y[rows], no[rows], versions) if versions else (y[rows, 0], no[rows, 0])
            bits[rows, : link.k], passed[rows] = link.decode(*received)
        return bits, passed

    def _chosen(self, choices: np.ndarray) -> Iterator[tuple[Any, np.ndarray]]:
        return ((self._links[number], rows) for number, rows in rows_by_choice(choices))


def rows_by_choice(choices: np.ndarray) -> list[tuple[int, np.ndarray]]:
    return [(number, np.flatnonzero(choices == number)) for number in np.unique(choices).tolist()]


@lru_cache(maxsize=32)
def capacity_rates(alphabet: Any) -> LevelRates:
    return LevelRates(alphabet, 0.0)


@lru_cache(maxsize=16)
def _codebook(family: CodeFamily, payloads: tuple[int, ...]) -> Codebook:
    return family.codebook(payloads)


def _table_payloads(family: CodeFamily) -> np.ndarray:
    """Those of MCS table 2 that the family has room for."""
    k = np.unique([entry.payload(family.num_symbols) for entry in mcs_table(2)])
    return np.unique(k[k <= max(family.max_k, k[0])].clip(family.num_blocks, family.max_k))


def _versions(link: Any, turns: int) -> list[int]:
    """The link's own, again and again. A single transmission needs none."""
    return np.resize(link.rv_order, turns).tolist() if turns > 1 else []


def _detects_errors(link: Any) -> bool:
    """And takes versions."""
    try:
        return bool(link.check_rounds([0, 0]))
    except (AttributeError, ValueError):
        return False


def _code_settings(link: Any) -> dict[str, Any]:
    return settings_of(link) | {"rv": list(link.rv_order)}


def _need_of(link: Any) -> _Need:
    blocks = int(np.clip(_TRIAL_SYMBOLS // link.num_symbols, _FEWEST_BLOCKS, _MOST_BLOCKS))
    trial: dict[str, Any] = {"blocks": blocks, "bler": _BLER, "pilot": _PILOT_BLOCKS}
    guess_db = shannon_limit_db(link.k / link.num_symbols) + _TYPICAL_GAP_DB
    flat_db = needed_esno_db(link, AWGN(), guess_db, **trial)
    rates, fades = capacity_rates(link.alphabet), trial_fades(link.num_symbols)
    guess_db = float(rates.needed_db(fades, rates.flat_rate(flat_db)))
    faded_db = needed_esno_db(link, ShuffledFades(fades), guess_db, **trial)
    profile = SinrProfiles.of(fades[None], -faded_db)
    figures = flat_db, rates.effective_db(profile)[0], profile.unevenness(link.alphabet)[0]
    return _Need(*(round(float(figure), 3) for figure in figures))
