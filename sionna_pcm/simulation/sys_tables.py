"""BLER tables for Sionna SYS."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..code import checks
from ..code.code_file import PathLike, write_text
from ..construction.mcs import construct_mcs, mcs_table
from ..links.base import STEP_DB
from ..links.mlc import MLCLink
from .simulator import Simulator

# Sionna holds a table's end values beyond its range, so the grid starts where all blocks fail.
_BELOW_LIMIT_DB, _ABOVE_LIMIT_DB = 2.0, 8.0


def export_bler_tables(
    path: PathLike,
    simulator: Simulator,
    *,
    num_symbols: Iterable[int] = (128, 256, 512, 1024),
    mcs: Iterable[int] | None = None,
    table: int = 2,
    category: int = 1,
    list_size: int = 32,
    target_errors: int = 100,
    max_blocks: int = 10_000,
    **options: Any,
) -> None:
    """Measure AWGN curves and write them for `PHYAbstraction(load_bler_tables_from=path)`.

    `category` is Sionna's: 1 for PDSCH, 0 for PUSCH with transform precoding. `mcs` defaults to
    the whole table, and `options` go to `construct`. A code block size is payload plus CRC. From
    the first SNR without errors on, a curve holds that point's upper bound.
    """
    precoded = checks.integer("category", category, 0, 1) == 0
    indices = range(len(mcs_table(table, transform_precoding=precoded))) if mcs is None else mcs
    lengths = list(num_symbols)
    links = {
        int(index): {
            sum(code.level_sizes): MLCLink(code, list_size=list_size)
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
    entries = {
        index: _measure(simulator, by_size, target_errors, max_blocks)
        for index, by_size in links.items()
    }
    write_text(
        path, json.dumps({"category": {int(category): {"index": {int(table): {"MCS": entries}}}}})
    )


def _measure(
    simulator: Simulator, links: dict[int, MLCLink], target_errors: int, max_blocks: int
) -> dict[str, Any]:
    limits = [link.limit_esno_db(0.5) for link in links.values()]
    first = np.floor(min(limits) - _BELOW_LIMIT_DB)
    grid = np.arange(first, max(limits) + _ABOVE_LIMIT_DB, STEP_DB)
    stops: dict[str, Any] = {
        "target_errors": target_errors,
        "max_blocks": max_blocks,
        "stop_below": 0.5 / max_blocks,
    }
    blers = {size: simulator.curve(link, grid, **stops).bler for size, link in links.items()}
    length = max(map(len, blers.values()))
    return {
        "SNR_db": grid[:length].tolist(),
        "CBS": {
            size: {"BLER": np.pad(bler, (0, length - len(bler)), mode="edge").tolist()}
            for size, bler in blers.items()
        },
    }
