"""The versioned JSON envelope of a saved code.

The checksum covers every digit of the floats, which other JSON tools may round. So the exact
values must be found again: from a constellation's name, or else from the field `exact`.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...compat.rounded_codes import unrounded
from ...constellations.points import describe, named_points, repeated_points
from ...inputs.digests import digest
from ...inputs.json_values import JsonDict

FORMAT = "sionna-pcm code"
VERSION = 5
_FIRST_VERSION_FIELDS = {
    *("num_symbols", "crc_degree", "points", "info_positions", "rate_matching", "interleaver"),
    *("shaping", "method", "channel", "design_esno_db"),
}
_THIRD_VERSION_FIELDS = {"extension", "scrambling"}
_FOURTH_VERSION_FIELDS = {"parities", "precoder", "input_order", "concatenated"}
DAMAGED = "it is damaged: its content does not match its version and checksum"


def wrap(fields: JsonDict) -> JsonDict:
    """The document, in the oldest version that can hold it."""
    version = _version_for(fields)
    exact = {"exact": _floats(fields).tobytes().hex()} if version > 1 else {}
    return {"format": FORMAT, "version": version, "sha256": digest(fields), **fields, **exact}


def readable_version(document: Any, mark: str, newest: int) -> Any:
    """The version that `document` names. Another format, or a newer version, is refused."""
    if not isinstance(document, dict) or document.get("format") != mark:
        raise ValueError(f"it lacks the mark 'format': {mark!r}")
    version = document.get("version", 0)
    if isinstance(version, int | float) and version > newest:
        raise ValueError(
            f"it has format version {version}, newer than this release's {newest}; "
            "upgrade sionna-pcm"
        )
    return version


def sealed(mark: str, version: int, fields: JsonDict) -> JsonDict:
    """The document of a format whose `fields` hold no floats."""
    return {"format": mark, "version": version, "sha256": digest(fields), **fields}


def unsealed(document: Any, mark: str, newest: int, names: Iterable[str] = ()) -> JsonDict:
    """The fields with these `names` of a `sealed` document, by default all."""
    version = readable_version(document, mark, newest)
    names = names or document.keys() - {"format", "version", "sha256"}
    fields = {name: document.get(name) for name in names}
    if version not in range(1, newest + 1) or digest(fields) != document.get("sha256"):
        raise ValueError(DAMAGED)
    return fields


def unwrap(document: Any) -> JsonDict:
    """The fields exactly as they were saved."""
    version = readable_version(document, FORMAT, VERSION)
    checksum = document.get("sha256")
    envelope = {"format", "version", "sha256", "exact"}
    fields = {key: document[key] for key in document.keys() - envelope}
    if version not in range(1, VERSION + 1) or (version > 1) != ("exact" in document):
        raise ValueError(DAMAGED)
    if digest(fields) == checksum:
        return fields
    try:
        exact = _undo_reformatting(_whole_numbers(fields), document)
    except (ValueError, TypeError, LookupError, ArithmeticError):
        exact = None
    if exact is None:
        hint = "" if version != 1 else ". If a tool rounded its numbers, load the original file"
        raise ValueError(DAMAGED + hint)
    return exact


def _undo_reformatting(fields: JsonDict, document: JsonDict) -> JsonDict | None:
    values = _floats(fields)
    if "exact" in document:
        exact = np.frombuffer(bytes.fromhex(document["exact"]), "<f8")
        if not np.allclose(values, exact, rtol=1e-9, atol=1e-9, equal_nan=True):
            return None
        values = exact
    fields = _with_floats(fields, values)
    if digest(fields) == document["sha256"]:
        return fields
    return None if "exact" in document else unrounded(fields, document["sha256"])


def _version_for(fields: JsonDict) -> int:
    points = np.array(fields["points"]) @ [1, 1j]
    names = _field_names(fields)
    is_scrambled_bit = len(points) == 2 and "scrambling" in names
    if "masked_bits" in names:
        return 5
    if repeated_points(points).size or names & _FOURTH_VERSION_FIELDS or is_scrambled_bit:
        return 4
    if names & _THIRD_VERSION_FIELDS or str(fields.get("crc_degree")).startswith("0x"):
        return 3
    if fields["shaping"] and not _is_even_grid(points, fields):
        return 3
    is_named = np.array_equal(named_points(points), points)
    return 1 if is_named and fields.keys() == _FIRST_VERSION_FIELDS else 2


def _field_names(fields: JsonDict) -> set[str]:
    """Also those of the blocks and retransmissions inside."""
    inner = (own for name in ("blocks", "retransmissions") for _, own in fields.get(name, ()))
    return set(fields).union(*map(_field_names, inner))


def _is_even_grid(points: np.ndarray, fields: JsonDict) -> bool:
    """Square QAM or PAM with the scheme's own labels: all that versions 1 and 2 can shape."""
    name, labeling = describe(points)
    is_square = name.endswith("qam") and len(points).bit_length() % 2 == 1
    usual = "gray" if fields.get("scheme") == "bicm" else "sp"
    return labeling == usual and (is_square or name.endswith("pam"))


def _whole_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_whole_numbers, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _floats(fields: JsonDict) -> np.ndarray:
    """The design Es/N0, nu and the points; NaN for what is absent."""
    nu = fields["shaping"] and fields["shaping"]["nu"]
    return np.array([fields["design_esno_db"], nu, *np.ravel(fields["points"])], "<f8")


def _with_floats(fields: JsonDict, values: np.ndarray) -> JsonDict:
    esno_db, nu = values[:2].tolist()
    return fields | {
        "design_esno_db": None if np.isnan(esno_db) else esno_db,
        "shaping": fields["shaping"] and fields["shaping"] | {"nu": nu},
        "points": values[2:].reshape(-1, 2).tolist(),
    }
