"""A family or a codebook as versioned JSON. Floats are text, so that no other tool rounds them."""

from collections.abc import Iterable

import numpy as np

from ...code.family import Band, Family
from ...code.storage.envelope import sealed, unsealed
from ...inputs import checks
from ...inputs.json_values import JsonDict
from .calibration import Trial, Trials

FORMAT = "sionna-pcm family"
VERSION = 2
OPTIONS = ("num_symbols", "method", "crc_degree", "target_bler", "shaping")
CODEBOOK_FORMAT = "sionna-pcm codebook"
CODEBOOK_VERSION = 1


def document(family: Family, trials: Trials | None) -> JsonDict:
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
        "trials": trials and [list(map(_text, band)) for band in trials],
    }
    version = 1 if family.num_blocks == 1 else VERSION  # the oldest that holds it
    return sealed(FORMAT, version, fields)


def contents(saved: JsonDict) -> tuple[JsonDict, tuple[Band, ...], Trials | None]:
    """The options, the bands and the trials."""
    fields = unsealed(saved, FORMAT, VERSION)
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
        tuple(Trial(*_numbers(text)) for text in band) for band in fields["trials"]
    )
    options = {name: fields[name] for name in OPTIONS}
    return options | {"target_bler": float(fields["target_bler"])}, bands, trials


def codebook_document(family: JsonDict, sizes: np.ndarray) -> JsonDict:
    rows = [" ".join(map(str, row)) for row in sizes.tolist()]
    return sealed(CODEBOOK_FORMAT, CODEBOOK_VERSION, {"family": family, "sizes": rows})


def codebook_contents(saved: JsonDict) -> tuple[JsonDict, np.ndarray]:
    """The family's document, and the sizes."""
    fields = unsealed(saved, CODEBOOK_FORMAT, CODEBOOK_VERSION, ("family", "sizes"))
    return fields["family"], np.array([row.split() for row in fields["sizes"]], np.int32)


def _text(numbers: Iterable[float]) -> str:
    return " ".join(repr(float(number)) for number in numbers)


def _numbers(text: str) -> list[float]:
    return list(map(float, text.split()))
