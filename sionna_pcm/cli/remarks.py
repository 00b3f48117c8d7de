"""Lines that say how the command has read what was typed, where that could surprise."""

import argparse
from typing import Any

import numpy as np

from ..code.mlc_code import MLCPolarCode
from ..constellations.points import labeled_points
from ..constellations.shapes import nearest, unit_energy
from ..inputs import checks
from ..inputs.streams import tell


def remark(options: argparse.Namespace, text: str) -> None:
    if not vars(options).get("quiet"):
        tell(f"sionna-pcm: note: {text}")


def remark_on_blocks(options: argparse.Namespace, code: MLCPolarCode, label: str) -> None:
    if code.num_blocks > 1:
        remark(
            options,
            f"{label} sends its {code.num_symbols} symbols as {code.num_blocks} blocks, each with "
            f"its own CRC, and fails if one of them does. One block holds up to "
            f"{checks.MAX_BLOCK_SYMBOLS} symbols, and under BICM {checks.MAX_BLOCK_BITS} bits",
        )


def remark_on_labels(
    options: argparse.Namespace, given: Any, code: MLCPolarCode, baseline: str | None = None
) -> None:
    """If BICM, ours or that of the `baseline`, has given a file's points Gray labels unasked."""
    is_asked_for = str(options.labeling).strip().lower() == "gray"
    if isinstance(given, str) or is_asked_for or not (baseline or code.scheme == "bicm"):
        return
    points = labeled_points(given, "keep")
    if not np.array_equal(points[nearest(unit_energy(code.points), points)], points):
        cure = "as baselines do with every known shape" if baseline else "unless --labeling is keep"
        remark(
            options,
            f"{baseline or 'BICM'} replaces the labels in {options.constellation} by its own Gray "
            f"labels, {cure}",
        )
