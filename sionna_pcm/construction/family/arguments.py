"""Checks on what a family, and its `fill`, are given."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...code.crc import check_crc_degree
from ...code.family import Family
from ...inputs import checks
from ...inputs.json_values import JsonDict
from ..settings import method_for


class Blocks(NamedTuple):
    """The arguments of `fill` with one batch axis."""

    samples: np.ndarray
    k: np.ndarray
    margins_db: np.ndarray
    batch: tuple[int, ...]  # the leading dimensions that they had


def checked_options(
    num_symbols: int, method: str, crc_degree: str | int | None, target_bler: float, shaping: bool
) -> JsonDict:
    return {
        "num_symbols": checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS),
        "method": checks.choice("method", method_for(method), ("rf2", "rf1")),
        "crc_degree": check_crc_degree(crc_degree),
        "target_bler": checks.probability("target_bler", target_bler),
        "shaping": checks.flag("shaping", shaping),
    }


def listed_constellations(given: Any) -> list[Any]:
    """A list of numbers, or of I and Q pairs, is one constellation."""
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise ValueError(f"constellation must hold at least one constellation, got {given}")
    return [given] if all(map(_is_point, given)) else list(given)


def _is_point(entry: object) -> bool:
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    return is_pair or (np.isscalar(entry) and not isinstance(entry, str))


def checked_blocks(
    sinr: ArrayLike, k: ArrayLike | None, margin_db: ArrayLike, family: Family
) -> Blocks:
    samples, payloads, margins = map(checks.as_array, (sinr, 0 if k is None else k, margin_db))
    for name, values, kinds, rule in (
        ("sinr", samples, "iuf", "real linear ratios"),
        ("k", payloads, "iu", "integers"),
        ("margin_db", margins, "iuf", "real numbers"),
    ):
        if values.dtype.kind not in kinds:
            raise TypeError(f"{name} must hold {rule}, got dtype {values.dtype}")
    if not samples.ndim or not samples.shape[-1]:
        raise ValueError(
            f"sinr must have shape [..., S], with S samples of each block, got shape "
            f"{list(samples.shape)}: for one value a block, write sinr[..., None]"
        )
    if not (lowest := samples.min(initial=0)) >= 0:
        raise ValueError(f"sinr must be linear (not dB), at least 0 and free of NaN, got {lowest}")
    if (wrong := (payloads < 0) | (payloads > family.max_k)).any():
        raise ValueError(f"k must be between 0 and max_k={family.max_k}, got {payloads[wrong][0]}")
    if (wrong := (payloads > 0) & (payloads < family.num_blocks)).any():
        raise ValueError(
            f"k must be 0, or give all {family.num_blocks} blocks a bit, got {payloads[wrong][0]}"
        )
    if (wrong := ~(np.abs(margins) <= 100)).any():
        raise ValueError(f"margin_db must be between -100 and 100, got {margins[wrong][0]}")
    try:
        batch = np.broadcast_shapes(samples.shape[:-1], payloads.shape, margins.shape)
    except ValueError:
        raise ValueError(
            f"sinr must have shape [..., S], whose leading dimensions match k "
            f"{list(payloads.shape)} and margin_db {list(margins.shape)}, "
            f"got shape {list(samples.shape)}"
        ) from None
    width = samples.shape[-1]
    return Blocks(
        np.broadcast_to(samples, (*batch, width)).reshape(-1, width),
        np.broadcast_to(payloads, batch).ravel().astype(np.int64),
        np.broadcast_to(margins, batch).ravel(),
        batch,
    )


def checked_payloads(payloads: ArrayLike | None, family: Family) -> np.ndarray | None:
    if payloads is None:
        return None
    values = np.unique(checks.integers("payloads", payloads))
    if not values.size or values[0] < family.num_blocks or values[-1] > family.max_k:
        raise ValueError(
            f"payloads must be one or more sizes from {family.num_blocks} to max_k={family.max_k}, "
            f"got {checks.show(values.tolist())}"
        )
    return values
