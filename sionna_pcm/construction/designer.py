"""Turns design settings into codes."""

from typing import Any

import numpy as np

from ..code import checks
from ..code.alphabet import Alphabet, alphabet_of
from ..code.constellations import labeled_points
from ..code.crc import check_crc_degree, crc_length
from ..code.mlc_code import MLCPolarCode, Shaping
from ..code.rate_matching import RateMatching
from ..code.sequence import check_sequence
from . import shaping as shaper
from .channels import Channel, FadingChannel, MeasuredChannel, resolve_channel
from .gaussian_approximation import rank_all_levels
from .ranking import ranking_from
from .rate_filling import backoff, fill_rates
from .statistics import Profile, profile_of

METHODS = ("rf1", "rf2", "ga")
_INTERLEAVER_SEED = 38_211


class Designer:
    """Everything about a design but its size. The arguments are those of `construct`."""

    sequence: np.ndarray | None = None  # older pickles lack it

    def __init__(
        self,
        constellation: Any,
        *,
        method: str = "rf2",
        labeling: str = "sp",
        crc_degree: str | None = "CRC16",
        target_bler: float = 0.1,
        channel: Any = "awgn",
        design_esno_db: float | None = None,
        shaping: bool = False,
        interleave: bool = False,
        sequence: Any = None,
    ) -> None:
        self.points = labeled_points(constellation, labeling)
        self.method = check_method(method)
        self.crc_degree = check_crc_degree(crc_degree)
        self.target_bler = checks.probability("target_bler", target_bler)
        self.design_esno_db = (
            None if design_esno_db is None else checks.decibels("design_esno_db", design_esno_db)
        )
        self.shaping = checks.flag("shaping", shaping)
        self.interleave = checks.flag("interleave", interleave)
        self.sequence = None if sequence is None else check_sequence(sequence)
        if self.method == "ga" and sequence is not None:
            raise ValueError("method must be 'rf1' or 'rf2' beside a sequence, got 'ga'")
        if self.shaping:
            shaper.check_shapeable(self.points)
        self.channel = resolve_channel(channel, 1)
        self.num_levels = len(self.points).bit_length() - 1
        self._measured: dict[int, Channel] = {}

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        total, num_symbols = self._check_size(k, num_symbols)
        code = self._design(alphabet_of(self.points), total, num_symbols)
        assert code is not None
        if not self.shaping:
            return code
        return shaper.best_shaped_code(
            code,
            lambda alphabet, nu: self._design(alphabet, total, num_symbols, nu),
            lambda alphabet, bits: self._needed_esno_db(alphabet, bits, num_symbols),
        )

    def level_sizes(self, k: Any, num_symbols: int) -> np.ndarray:
        """int32 [..., m] for payloads `k` [...]; rate filling does without the information sets."""
        payloads = checks.as_array(k)
        checked = [self._check_size(value, num_symbols) for value in payloads.ravel().tolist()]
        if checked and self._only_fills_rates:
            totals = np.array([total for total, _ in checked])
            sizes: Any = self._fill(alphabet_of(self.points), totals, checked[0][1])[0]
        else:
            sizes = [self.construct(value, num_symbols).level_sizes for value in payloads.flat]
        return np.array(sizes, np.int32).reshape(*payloads.shape, self.num_levels)

    def all_level_sizes(self, num_symbols: int) -> np.ndarray:
        """The level sizes for k = 1, 2, ... up to the full rate."""
        if not self._only_fills_rates:
            raise ValueError(
                "k must be a constant under XLA unless the design is plain rate filling, "
                f"got method={self.method!r}, shaping={self.shaping}"
            )
        total, num_symbols = self._check_size(1, num_symbols)
        return self.level_sizes(
            np.arange(self.num_levels * num_symbols - total + 1) + 1, num_symbols
        )

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON values."""
        if not isinstance(self.channel, FadingChannel):
            raise TypeError(
                "channel must not be a callable in a saved layer; pass its SINR samples"
            )
        return {name: getattr(self, name) for name in DESIGN_OPTIONS - {"labeling"}} | {
            "constellation": self.points.view(np.float64).tolist(),
            "sequence": None if self.sequence is None else self.sequence.tolist(),
            "channel": [self.channel.name, list(self.channel.gains_db), list(self.channel.weights)],
        }

    @staticmethod
    def arguments_from_dict(saved: dict[str, Any]) -> dict[str, Any]:
        name, gains_db, weights = saved["channel"]
        return saved | {
            "constellation": np.array(saved["constellation"]).view(np.complex128),
            "labeling": "keep",
            "channel": FadingChannel(name, tuple(gains_db), tuple(weights)),
        }

    @property
    def _only_fills_rates(self) -> bool:
        return self.method != "ga" and not self.shaping

    def _check_size(self, k: int, num_symbols: int) -> tuple[int, int]:
        num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
        k, crc_bits = checks.integer("k", k, 1), crc_length(self.crc_degree)
        if k + crc_bits > self.num_levels * num_symbols:
            raise ValueError(
                f"k plus {crc_bits} CRC bits must be at most the {self.num_levels * num_symbols} "
                f"coded bits of {num_symbols} symbols, got k={k}"
            )
        return k + crc_bits, num_symbols

    def _profile(self, alphabet: Alphabet, num_symbols: int) -> Profile:
        channel = self.channel
        if isinstance(channel, MeasuredChannel):  # one for each length, so that its runs are reused
            sized = MeasuredChannel(channel.function, num_symbols, channel.name)
            channel = self._measured.setdefault(num_symbols, sized)
        return profile_of(alphabet, channel)

    def _fill(
        self, alphabet: Alphabet, totals: np.ndarray, num_symbols: int
    ) -> tuple[np.ndarray, np.ndarray]:
        margin = backoff(self.target_bler, self.num_levels, num_symbols) * (self.method != "rf1")
        profile = self._profile(alphabet, num_symbols)
        return fill_rates(profile, totals, num_symbols, margin, self.design_esno_db)

    def _design(
        self, alphabet: Alphabet, total: int, num_symbols: int, nu: float = 0.0
    ) -> MLCPolarCode | None:
        """The code for one prior; None if its shaping bits do not fit."""
        reserved = (
            shaper.shaping_sizes(alphabet, num_symbols) if nu else np.zeros(self.num_levels, int)
        )
        total += int(reserved.sum())
        if total > self.num_levels * num_symbols:
            return None
        (sizes,), (esno_db,) = self._fill(alphabet, np.array([total]), num_symbols)
        matchings = [RateMatching.for_level(size, num_symbols) for size in sizes.tolist()]
        if self.method == "ga":
            loss, _ = self._profile(alphabet, num_symbols).at(esno_db)
            ranked = rank_all_levels(loss[:-1], matchings, total)
        else:
            rankings = (ranking_from(self.sequence, matching) for matching in matchings)
            ranked = [r[len(r) - size :] for r, size in zip(rankings, sizes, strict=True)]
        splits = [len(level) for level in ranked] - reserved
        if splits.min() < 0:
            return None
        info, top = zip(*((r[:i], r[i:]) for r, i in zip(ranked, splits, strict=True)), strict=True)
        return MLCPolarCode(
            info,
            num_symbols,
            alphabet.points,
            crc_degree=self.crc_degree,
            interleaver=_interleaver(num_symbols) if self.interleave else None,
            rate_matching=matchings,
            shaping=Shaping(nu, top, shaper.ENCODER_LIST_SIZE) if nu else None,
            method=self.method,
            channel=self.channel.name,
            design_esno_db=esno_db,
        )

    def _needed_esno_db(self, alphabet: Alphabet, total: int, num_symbols: int) -> float:
        """RF-II's estimate, whatever the method and the design Es/N0."""
        profile = self._profile(alphabet, num_symbols)
        margin = backoff(self.target_bler, self.num_levels, num_symbols)
        return float(fill_rates(profile, np.array([total]), num_symbols, margin)[1][0])


DESIGN_OPTIONS = frozenset(Designer.__init__.__kwdefaults__ or ())


def check_method(method: Any) -> str:
    return checks.choice("method", method_for(method), METHODS)


def method_for(name: Any) -> Any:
    """The method that a label such as "RF-II" stands for; any other name stays as it is."""
    spelled = str(name).strip().upper().replace("-", "").removeprefix("MLC").strip()
    return {"RFI": "rf1", "RFII": "rf2"}.get(spelled, name)


def _interleaver(num_symbols: int) -> np.ndarray:
    # NumPy keeps the legacy generator's stream the same in every release.
    return np.random.RandomState(_INTERLEAVER_SEED).permutation(num_symbols)
