"""Error-rate plots."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ..code import checks
from ..code.code_file import PathLike
from .reports import check_curves
from .results import Curve

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^PX*"


def plot_curves(
    curves: Curve | Iterable[Curve],
    path: PathLike | None = None,
    *,
    metric: str = "bler",
    title: str | None = None,
    normal_approximation: bool = True,
    ax: Any = None,
) -> Any:
    """Plot "bler" or "ber" with 95% intervals, save it to `path` if given, and return the figure.

    An open triangle is an upper bound. The dashed line is the normal approximation for the first
    curve's payload, length and symbols.
    """
    listed, metric = check_curves(curves), checks.choice("metric", metric, ("bler", "ber"))
    owns_figure = ax is None
    if owns_figure:
        _, ax = plt.subplots(figsize=(6.4, 4.4), layout="constrained")
    for curve, colour, marker in zip(listed, cycle(COLOURS), cycle(MARKERS), strict=False):
        _draw(ax, curve, metric, colour, marker)
    floor = min(getattr(curve, metric).min() for curve in listed) / 3
    if normal_approximation and metric == "bler" and listed[0].link.reference_code:
        link = listed[0].link
        grid = np.linspace(link.limit_esno_db(0.9), link.limit_esno_db(floor / 2), 60).clip(
            -100, 100
        )
        ax.plot(
            grid, link.limit_bler(grid), "--", color="0.35", lw=1.2, label="normal approximation"
        )
    ax.set(
        yscale="log", ylim=(floor, 1.3), xlabel="$E_s/N_0$ (dB)", ylabel=metric.upper(), title=title
    )
    ax.grid(which="major", alpha=0.45)
    ax.grid(which="minor", alpha=0.15)
    ax.legend(fontsize="small")
    if path is not None:
        ax.figure.savefig(path, dpi=200)
        if owns_figure:
            plt.close(ax.figure)
    return ax.figure


def _draw(ax: Any, curve: Curve, metric: str, colour: str, marker: str) -> None:
    x, y = curve.esno_db, getattr(curve, metric)
    bound = np.array([point.is_upper_bound for point in curve.points])
    intervals = np.array([getattr(point, f"{metric}_interval") for point in curve.points])
    ax.plot(x[~bound], y[~bound], marker=marker, color=colour, ms=4, lw=1.4, label=curve.label)
    ax.vlines(x[~bound], *intervals[~bound].T, color=colour, lw=0.9)
    ax.plot(x[bound], y[bound], "v", color=colour, markerfacecolor="none")
