"""`--best`: the settings of the published results, for every option that was not typed."""

import argparse
from dataclasses import replace
from typing import Any

from ..code.crc import crc_named
from ..construction.best_settings import (
    BEST_TARGET_BLER,
    CONVERGED_ITERATIONS,
    best_crc,
    best_decoding,
)
from ..inputs import checks
from ..inputs.json_values import JsonDict
from .values import AddOption

_DEFAULT_DECODING = {"list_size": 32, "adaptive": False}
_DEFAULT_ITERATIONS = 20


def add_best_option(add: AddOption) -> None:
    add("--best", action="store_true", help="the published results' settings, where none is typed")


def aimed_bler(options: argparse.Namespace) -> float:
    typed = (vars(options).get(name) for name in ("design_bler", "target_bler"))
    return next((bler for bler in typed if bler is not None), BEST_TARGET_BLER)


def best_crc_from(options: argparse.Namespace, size: tuple[int, int, Any]) -> str | None:
    typed = options.crc_degree
    return best_crc(size, aimed_bler(options), "auto" if typed is None else crc_named(typed))


def decoding_from(options: argparse.Namespace, crc_degree: str | None) -> JsonDict:
    """`list_size`, `adaptive` and `arithmetic`."""
    chosen = best_decoding(crc_degree, aimed_bler(options)) if options.best else _DEFAULT_DECODING
    return {
        "list_size": chosen["list_size"] if options.list_size is None else options.list_size,
        "adaptive": options.adaptive or chosen["adaptive"],
        "arithmetic": options.arithmetic,
    }


def iterations_from(options: argparse.Namespace) -> int:
    from ..baselines.ldpc import MOST_ITERATIONS  # Numba is slow to import

    if options.ldpc_iterations is None:
        return CONVERGED_ITERATIONS if options.best else _DEFAULT_ITERATIONS
    return checks.integer("--ldpc-iterations", options.ldpc_iterations, 1, MOST_ITERATIONS)


def with_legend(options: argparse.Namespace, rows: list[list[Any]]) -> list[list[Any]]:
    """Curves for a plot, whose labels tell what --best chose for their column in all `rows`."""
    if not vars(options).get("best"):
        return rows

    def named(curve: Any, column: int) -> Any:
        choices = dict.fromkeys(_choice(row[column].settings) for row in rows if column < len(row))
        return replace(curve, label=f"{curve.label}\n(best: {' or '.join(choices)})")

    return [[named(curve, column) for column, curve in enumerate(row)] for row in rows]


def _choice(settings: JsonDict) -> str:
    from ..links.description import with_links_own  # it imports SciPy

    facts = with_links_own(settings)
    if "num_iter" in facts:
        return f"{facts['num_iter']} iterations"
    scheme = {"mlc": "multilevel polar", "bicm": "polar BICM"}.get(settings["scheme"], "polar")
    return f"{scheme}, list of {facts['list_size']}"
