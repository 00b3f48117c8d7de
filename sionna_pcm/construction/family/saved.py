"""A family as versioned JSON. Its floats are text, so that no other tool rounds them."""

from typing import Any

import numpy as np

from ...code.family import Band
from ...code.storage.envelope import DAMAGED, readable_version
from ...inputs import checks
from ...inputs.digests import digest
from .calibration import Trial, Trials

FORMAT, VERSION = "sionna-pcm family", 2
OPTIONS = ("num_symbols", "method", "crc_degree", "target_bler", "shaping")


def document(family: Any, trials: Trials | None) -> dict[str, Any]:
    fields = {name: getattr(family, name) for name in OPTIONS} | {
        "target_bler": repr(family.target_bler),
        "bands": [
            {
                "largest_k": band.largest_k,
                "points": _text(band.points.view(np.float64) + 0.0),
                "nu": repr(band.nu),
                "shaping_sizes": list(band.shaping_sizes),
            }
            for band in family.bands
        ],
        "trials": trials and [list(map(_text, own)) for own in trials],
    }
    version = 1 if family.num_blocks == 1 else VERSION  # the oldest that holds it
    return {"format": FORMAT, "version": version, "sha256": digest(fields), **fields}


def contents(saved: Any) -> tuple[dict[str, Any], tuple[Band, ...], Trials | None]:
    """The options, the bands and the trials."""
    version = readable_version(saved, FORMAT, VERSION)
    fields = {name: saved[name] for name in saved.keys() - {"format", "version", "sha256"}}
    if version not in (1, VERSION) or digest(fields) != saved.get("sha256"):
        raise ValueError(DAMAGED)
    bands = tuple(
        Band(
            band["largest_k"],
            checks.read_only(np.array(_numbers(band["points"])).view(np.complex128)),
            float(band["nu"]),
            tuple(band["shaping_sizes"]),
        )
        for band in fields["bands"]
    )
    trials = fields["trials"] and tuple(
        tuple(Trial(*_numbers(text)) for text in own) for own in fields["trials"]
    )
    options = {name: fields[name] for name in OPTIONS}
    return options | {"target_bler": float(fields["target_bler"])}, bands, trials


def _text(numbers: Any) -> str:
    return " ".join(repr(float(number)) for number in numbers)


def _numbers(text: str) -> list[float]:
    return list(map(float, text.split()))
