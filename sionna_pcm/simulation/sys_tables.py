"""BLER tables for Sionna SYS."""

import inspect
import json
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..construction.mcs import construct_mcs, mcs_table
from ..inputs import checks
from ..inputs.files import PathLike, check_writable, write_file
from ..inputs.json_values import JsonDict
from ..links.base import STEP_DB
from ..links.mlc import MLCLink
from ..sionna_line import has_supported_sionna
from ..warning_kinds import DesignWarning, InputWarning
from .simulator import Simulator

# Sionna holds a table's end values beyond its range, so the grid starts where all blocks fail.
_BELOW_LIMIT_DB = 2.0
_ALL_FAIL = 0.999
_LOWEST_DB = -30
_HIGHEST_DB = 60
_SIONNA_LOWEST_DB = -5


def export_bler_tables(
    path: PathLike,
    simulator: Simulator,
    *,
    num_symbols: Iterable[int] = (128, 256, 512, 1024),
    mcs: Iterable[int] | None = None,
    table: int = 2,
    category: int = 1,
    transform_precoding: bool | None = None,
    list_size: int = 32,
    adaptive: bool = False,
    target_errors: int = 100,
    max_blocks: int = 10_000,
    **options: Any,
) -> None:
    """Measure AWGN curves and write them for `PHYAbstraction(load_bler_tables_from=path)`.

    Give `PHYAbstraction` also `snr_db_interp_min_max_delta=(-30, 40.01, 0.05)`: by default it
    reads every SINR below -5 dB as -5 dB. For short blocks, give it `cbs_interp_min_max_delta=(24,
    largest + 8, 8)` with your largest code block size: by default it rounds them to steps of 100
    bits, which misplaces them by up to 1 dB. A wider range costs memory.

    A table runs from BLER 1 to its first point without errors, and is 0 from there on. Sionna holds
    the end values outside the lengths measured. It still sizes and segments transport blocks by
    NR's rules, and its effective-SINR mapping is still the one calibrated for LDPC.

    Parameters
    ----------
    path : the JSON file to write
    simulator : Simulator
    num_symbols : two or more block lengths
        Their code block size is payload plus CRC.
    mcs : MCS indices, by default the whole table
    table : int
    category : 1 for PDSCH, or 0 for PUSCH
    transform_precoding : bool or None
        Which MCS tables PUSCH has. By default those that the installed Sionna's SYS assumes:
        the precoded ones on Sionna 1.2, and the plain ones on 2.2. The file does not say
        which, so pass it here and to `PHYAbstraction` if the file moves between the two.
    list_size, adaptive : as for `Codec`
    target_errors, max_blocks : as for `Simulator.point`
    options : as for `construct`
        Name a `scheme`. SYS applies these AWGN curves to fading slots too, which holds for "bicm".
        A fixed "mlc" code needs decibels more there than SYS predicts.
    """
    precoded = _is_precoded(checks.integer("category", category, 0, 1), transform_precoding)
    indices = range(len(mcs_table(table, transform_precoding=precoded))) if mcs is None else mcs
    lengths = list(num_symbols)
    check_writable(path)
    links = {
        int(index): {
            sum(code.level_sizes): MLCLink(code, list_size=list_size, adaptive=adaptive)
            for code in (
                construct_mcs(index, length, table, transform_precoding=precoded, **options)
                for length in sorted(lengths)
            )
        }
        for index in indices
    }
    if min(map(len, links.values()), default=0) < 2:
        raise ValueError(
            "num_symbols must give every MCS two or more code block sizes for Sionna to "
            f"interpolate, and mcs must not be empty, got num_symbols={lengths}, mcs={list(links)}"
        )
    if "scheme" not in options:
        warnings.warn(
            "these tables are for the default MLC code on AWGN. Sionna SYS applies them to fading "
            "slots too, where that code can need 8 dB more than SYS predicts. Pass scheme='bicm', "
            "or scheme='mlc' if your channels are flat",
            DesignWarning,
            stacklevel=2,
        )
    entries = {
        index: _measure(simulator, by_size, target_errors, max_blocks)
        for index, by_size in links.items()
    }
    write_file(
        path, json.dumps({"category": {int(category): {"index": {int(table): {"MCS": entries}}}}})
    )
    _warn_of_clamping(entries)


def _is_precoded(category: int, transform_precoding: bool | None) -> bool:
    if transform_precoding is not None:
        if checks.flag("transform_precoding", transform_precoding) and category == 1:
            raise ValueError("transform_precoding=True needs category=0 (PUSCH), got category=1")
        return bool(transform_precoding)
    if category == 1:
        return False
    if not has_supported_sionna():
        warnings.warn(
            "without Sionna, category=0 writes the transform-precoded tables, but the SYS of "
            "Sionna 2.2 reads the plain ones: pass transform_precoding=True or False",
            InputWarning,
            stacklevel=3,
        )
        return True
    from sionna.phy.nr.utils import MCSDecoderNR

    return bool(inspect.signature(MCSDecoderNR.call).parameters["transform_precoding"].default)


def _measure(
    simulator: Simulator, links: dict[int, MLCLink], target_errors: int, max_blocks: int
) -> JsonDict:
    stops: JsonDict = {"target_errors": target_errors, "max_blocks": max_blocks}
    first = np.floor(min(link.limit_esno_db(0.5) for link in links.values()) - _BELOW_LIMIT_DB)
    while first > _LOWEST_DB and any(
        simulator.point(link, first, **stops).bler < _ALL_FAIL for link in links.values()
    ):
        first -= 1
    grid = np.arange(first, _HIGHEST_DB, STEP_DB)
    curves = {
        size: simulator.curve(link, grid, **stops, stop_below=0.5 / max_blocks)
        for size, link in links.items()
    }
    length = max(len(curve.points) for curve in curves.values())
    blers = {
        size: np.pad(
            [point.block_errors / point.blocks for point in curve.points],
            (0, length - len(curve.points)),
        )
        for size, curve in curves.items()
    }
    return {
        "SNR_db": grid[:length].tolist(),
        "CBS": {size: {"BLER": bler.tolist()} for size, bler in blers.items()},
    }


def _warn_of_clamping(entries: dict[int, JsonDict]) -> None:
    clamped = [
        index
        for index, entry in entries.items()
        if any(
            np.interp(_SIONNA_LOWEST_DB, entry["SNR_db"], curve["BLER"]) < _ALL_FAIL
            for curve in entry["CBS"].values()
        )
    ]
    if clamped:
        largest = max(size for entry in entries.values() for size in entry["CBS"])
        warnings.warn(
            f"MCS {clamped} still decode below {_SIONNA_LOWEST_DB} dB, where PHYAbstraction "
            "clamps the SINR by default: give it snr_db_interp_min_max_delta=(-30, 40.01, 0.05), "
            f"and for short blocks cbs_interp_min_max_delta=(24, {largest + 8}, 8)",
            InputWarning,
            stacklevel=3,
        )
