"""The options of `construct`, checked."""

import copy
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from ..code.crc import check_crc_degree
from ..code.field_checks import SCHEMES
from ..code.retransmission import HARQ_METHODS
from ..code.sequence import check_sequence
from ..constellations.alphabet import Alphabet
from ..constellations.points import (
    LABELINGS,
    bit_interleaved_points,
    labeled_points,
    refuse_coinciding,
    repeated_points,
    without_rounding,
)
from ..inputs import checks
from ..inputs.json_values import JsonDict
from .theory.channel_moments import DesignChannel, FadingChannel, MeasuredChannel, resolve_channel
from .theory.statistics import Profile, profile_of

METHODS = ("rf1", "rf2", "ga")
_MOST_PARITY_BITS = 32


class Settings:
    """Everything about a design but its size."""

    sequence: np.ndarray | None = None
    scheme = "mlc"
    labeling = "keep"
    num_rvs = 1
    harq = "freezing"
    parity_bits: int | str = 0
    fixed_nu: float | None = None  # set by trials, in place of the estimated best

    def __init__(self, constellation: Any, options: JsonDict) -> None:
        self.scheme = checks.choice("scheme", options["scheme"], (*SCHEMES, "auto"))
        self.labeling = checks.choice("labeling", options["labeling"], LABELINGS)
        self.method = checks.choice("method", method_for(options["method"]), METHODS)
        self.crc_degree = check_crc_degree(options["crc_degree"])
        self.target_bler = checks.probability("target_bler", options["target_bler"])
        esno_db, sequence = options["design_esno_db"], options["sequence"]
        self.design_esno_db = (
            None if esno_db is None else checks.decibels("design_esno_db", esno_db)
        )
        self.parity_bits = _check_parity_bits(options["parity_bits"])
        self.shaping = checks.flag("shaping", options["shaping"])
        self.interleave = checks.flag("interleave", options["interleave"])
        self.num_rvs = checks.integer("num_rvs", options["num_rvs"], 1, checks.MAX_RVS)
        self.sequence = None if sequence is None else check_sequence(sequence)
        if self.method == "ga" and sequence is not None:
            raise ValueError("method must be 'rf1' or 'rf2' beside a sequence, got 'ga'")
        if self.num_rvs > 1 and self.crc_degree is None:
            raise ValueError(f"num_rvs={self.num_rvs} needs a CRC, got crc_degree=None")
        self.harq = checks.choice("harq", options["harq"], HARQ_METHODS)
        if self.harq == "extension" and self.scheme == "auto":
            self.scheme = "bicm"
        if self.shaping:
            constellation = without_rounding(constellation)
        if self.scheme != "mlc":
            self.bit_points = bit_interleaved_points(constellation, self.labeling)
            if repeated_points(self.bit_points).size:  # which leaves "auto" no choice
                self.scheme = "bicm"
        is_bicm = self.scheme == "bicm"
        self.points = self.bit_points if is_bicm else labeled_points(constellation, self.labeling)
        if not is_bicm:
            refuse_coinciding("constellation", self.points)
        if self.harq == "extension":
            _check_extendable(self.scheme, len(self.points), self.shaping)
        self.channel = resolve_channel(options["channel"], 1)
        self.num_levels = len(self.points).bit_length() - 1
        self._measured: dict[int, DesignChannel] = {}

    def but(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def profile(self, alphabet: Alphabet, num_symbols: int) -> Profile:
        """For a channel function, measured on whole slots of `num_symbols`."""
        channel = self.channel
        if isinstance(channel, MeasuredChannel):  # one for each length, so that its runs are reused
            sized = MeasuredChannel(channel.function, num_symbols, channel.name)
            channel = self._measured.setdefault(num_symbols, sized)
        return profile_of(alphabet, channel)

    def saved(self, names: Iterable[str]) -> JsonDict:
        """These options as JSON values."""
        if not isinstance(self.channel, FadingChannel):
            raise TypeError(
                "channel must not be a callable in a saved layer; pass its SINR samples"
            )
        is_auto = self.scheme == "auto"
        # Earlier releases do not know this one, and can open a layer that does without it.
        names = [name for name in names if name != "parity_bits" or self.parity_bits]
        return {name: getattr(self, name) for name in names} | {
            "constellation": (self.bit_points if is_auto else self.points)
            .view(np.float64)
            .tolist(),
            "labeling": self.labeling if is_auto else "keep",
            "sequence": None if self.sequence is None else self.sequence.tolist(),
            "channel": [self.channel.name, list(self.channel.gains_db), list(self.channel.weights)],
            "is_memoryless": self.channel.is_memoryless,
        }

    @staticmethod
    def arguments_from_dict(saved: JsonDict) -> JsonDict:
        saved = {name: saved[name] for name in saved.keys() - unused_options(saved).keys()}
        name, gains_db, weights = saved["channel"]
        is_memoryless = saved.pop("is_memoryless", False)
        return (
            {"labeling": "keep"}
            | saved
            | {
                "constellation": np.array(saved["constellation"]).view(np.complex128),
                "channel": FadingChannel(name, tuple(gains_db), tuple(weights), is_memoryless),
            }
        )


def unused_options(options: JsonDict) -> dict[str, str]:
    """Those of the checked `options` that were set and change nothing, each with its cure."""
    unused = {}
    if options.get("scheme") == "bicm":
        cure = "Leave it out, or pass scheme='mlc'"
        if options["method"] == "rf1":
            unused["method"] = f"under BICM, which has no level rates to fill. {cure}"
        if options["interleave"]:
            unused["interleave"] = f"under BICM, which always interleaves its bits. {cure}"
    if options.get("harq") == "extension" and options["num_rvs"] == 1:
        unused["harq"] = "on a code with one version. Pass num_rvs (--num-rvs) of 2 to 4"
    return unused


def method_for(name: Any) -> Any:
    """The method that a label such as "RF-II" stands for; any other name stays as it is."""
    spelled = str(name).strip().upper().replace("-", "").removeprefix("MLC").strip()
    return {"RFI": "rf1", "RFII": "rf2"}.get(spelled, name)


def _check_parity_bits(given: Any) -> int | str:
    if not isinstance(given, str):
        return checks.integer("parity_bits", given, 0, _MOST_PARITY_BITS)
    if given.strip().lower() != "auto":
        raise ValueError(
            f"parity_bits must be 'auto' or a number from 0 to {_MOST_PARITY_BITS}, got {given!r}"
        )
    return "auto"


def _check_extendable(scheme: str, order: int, shaping: bool) -> None:
    if order > 2 and (scheme != "bicm" or shaping):
        raise ValueError(
            "harq='extension' needs scheme='bicm' without shaping, or one bit a symbol, since its "
            f"versions combine by adding bit LLRs, got scheme={scheme!r} and shaping={shaping}"
        )
