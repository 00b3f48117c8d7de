"""Error-rate plots."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ...inputs import checks
from ...inputs.files import PathLike, write_file
from ..differences import distinct_labels
from ..reports import check_curves
from ..results import Curve
from .plot_text import UNDERSCORE_GUARD, plot_text
from .styles import COLOURS as COLOURS
from .styles import LIMIT_STYLE, scheme_of, styles_for
from .styles import MARKERS as MARKERS

_METRICS = {"bler": "BLER", "ber": "BER", "throughput": "throughput (bits per symbol)"}
_AXES = {"esno": "$E_s/N_0$", "ebno": "$E_b/N_0$"}


class _ShownOnce(Figure):
    """As a cell's result, a figure is shown then, and not again when the cell ends."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def plot_curves(
    curves: Curve | Iterable[Curve],
    path: PathLike | None = None,
    *,
    metric: str = "bler",
    axis: str = "esno",
    title: str | None = None,
    normal_approximation: bool = True,
    ax: Any = None,
    math: bool = False,
) -> Any:
    """Plot curves with 95% intervals, save the plot to `path` if given, and return the figure.

    Each scheme has one colour. An open triangle is an upper bound. The legend names the channel.

    Parameters
    ----------
    curves : a curve or several
    path : optional
        The format follows from its suffix. A file that is there is replaced in one step.
    metric : "bler", "ber" or "throughput"
    axis : "esno" or "ebno"
    normal_approximation : bool
        Add it as a dashed line, for the first curve's payload, length and symbols, if that curve
        was simulated here on AWGN or i.i.d. fading.
    title : str, optional
        Passed to Matplotlib as it is, so it may hold mathematics.
    ax : Matplotlib axes to draw into, optional
    math : bool
        Set `$...$` in labels and channel names as mathematics. By default they appear as typed,
        and so, with a warning, does a label that is not valid mathematics.
    """
    listed, metric = check_curves(curves), checks.choice("metric", metric, _METRICS)
    axis, owns_figure = checks.choice("axis", axis, _AXES), ax is None
    math = checks.flag("math", math)
    if owns_figure:
        ax = new_axes()
    channels = {curve.link.channel for curve in listed}
    labels = [plot_text(label, math) for label in distinct_labels(listed)]
    styles = styles_for(scheme_of(curve.settings) for curve in listed)
    for curve, label, style in zip(listed, labels, styles, strict=True):
        _draw(ax, curve, getattr(curve, f"{axis}_db"), metric, style | {"label": label})
    floor = min(getattr(curve, metric).min() for curve in listed) / 3
    if normal_approximation and metric == "bler" and listed[0].link.has_limit:
        link, first = listed[0].link, listed[0].points[0]
        grid = np.linspace(link.limit_esno_db(0.9), link.limit_esno_db(floor / 2), 60)
        grid, shift = grid.clip(-100, 100), getattr(first, f"{axis}_db") - first.esno_db
        ax.plot(grid + shift, link.limit_bler(grid), **LIMIT_STYLE, label="normal approximation")
    repeats = any(curve.link.max_transmissions > 1 for curve in listed)
    xlabel = f"{_AXES[axis]}{' of one transmission' if repeats else ''} (dB)"
    scale = (
        {"ylim": (0, None)} if metric == "throughput" else {"yscale": "log", "ylim": (floor, 1.3)}
    )
    ax.set(**scale, xlabel=xlabel, ylabel=_METRICS[metric], title=title)
    ax.grid(which="major", alpha=0.45)
    ax.grid(which="minor", alpha=0.15)
    shared = plot_text(channels.pop(), math) if len(channels) == 1 else None
    legend = ax.legend(fontsize="small", title=shared, title_fontsize="small")
    for text in (*legend.texts, legend.get_title()):  # not every font has the guard
        text.set_text(text.get_text().removeprefix(UNDERSCORE_GUARD))
    return finished(ax.figure, path, owns_figure)


def new_axes(columns: int = 1, size: tuple[float, float] = (6.4, 4.4)) -> Any:
    return plt.subplots(1, columns, figsize=size, layout="constrained", FigureClass=_ShownOnce)[1]


def finished(figure: Figure, path: PathLike | None, is_ours: bool = True) -> Figure:
    """Saves the figure if there is a `path`, and then closes one that we made."""
    if path is not None:
        try:
            _save(figure, path)
        finally:
            if is_ours:
                plt.close(figure)
    return figure


def _save(figure: Figure, path: Any) -> None:
    if hasattr(path, "write"):
        figure.savefig(path, dpi=200)
        return
    image, kind = io.BytesIO(), Path(path).suffix[1:]
    figure.savefig(image, dpi=200, format=kind or None)
    write_file(path if kind else f"{path}.{plt.rcParams['savefig.format']}", image.getvalue())


def _draw(ax: Any, curve: Curve, x: np.ndarray, metric: str, style: dict[str, Any]) -> None:
    y, colour = getattr(curve, metric), style["color"]
    bound = np.array([point.is_upper_bound and metric != "throughput" for point in curve.points])
    intervals = np.array([getattr(point, f"{metric}_interval") for point in curve.points])
    ax.plot(x[~bound], y[~bound], **style)
    ax.vlines(x[~bound], *intervals[~bound].T, color=colour, lw=0.9)
    ax.plot(x[bound], y[bound], "v", color=colour, markerfacecolor="none")
