"""Error-rate plots."""

import io
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inputs import checks
from ...inputs.files import PathLike, write_file
from ...inputs.json_values import JsonDict
from ...links.description import is_loop, streams_of
from ..differences import distinct_labels
from ..reports import check_curves
from ..results import Curve
from ..wording import feedback_in_words, protocol_in_words
from .plot_text import UNDERSCORE_GUARD, plot_text
from .styles import COLOURS as COLOURS
from .styles import LIMIT_STYLE, scheme_of, styles_for
from .styles import MARKERS as MARKERS

_METRICS = {"bler": "BLER", "ber": "BER", "throughput": "throughput (bits per symbol)"}
_AXES = {"esno": "$E_s/N_0$", "ebno": "$E_b/N_0$"}


class _ShownOnce(Figure):
    """As a cell's result, a figure is shown then, and not again when the cell ends."""

    def _repr_mimebundle_(self, **_: object) -> JsonDict:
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
    ax: Axes | None = None,
    math: bool = False,
) -> Any:
    """Plot curves with 95% intervals, save the plot to `path` if given, and return the figure.

    Each scheme has one colour. An open triangle is an upper bound. The legend names the channel,
    and a loop's protocol and feedback. Stream links on different numbers of streams are drawn over
    their total power.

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
    listed = check_curves(curves)
    metric = checks.choice("metric", metric, _METRICS)
    axis = checks.choice("axis", axis, _AXES)
    math = checks.flag("math", math)
    owns_figure = ax is None
    axes: Axes = new_axes() if ax is None else ax
    labels, shared = _legend_texts(listed)
    styles = styles_for(scheme_of(curve.settings) for curve in listed)
    for curve, label, style in zip(listed, labels, styles, strict=True):
        x = getattr(curve, f"{axis}_db")
        if axis == "esno" and _streams_differ(listed):
            x = x + 10 * np.log10(streams_of(curve.link))
        _draw(axes, curve, x, metric, style | {"label": plot_text(label, math)})
    floor = min(getattr(curve, metric).min() for curve in listed) / 3
    if normal_approximation and metric == "bler" and listed[0].link.has_limit:
        _draw_limit(axes, listed[0], axis, floor)
    if metric == "throughput":
        axes.set(ylim=(0, None))
    else:
        axes.set(yscale="log", ylim=(floor, 1.3))
    unit = "vector" if any(streams_of(curve.link) > 1 for curve in listed) else "symbol"
    ylabel = _METRICS[metric].replace("symbol", unit)
    axes.set(xlabel=_axis_label(listed, axis), ylabel=ylabel, title=title)
    axes.grid(which="major", alpha=0.45)
    axes.grid(which="minor", alpha=0.15)
    heading = "\n".join(plot_text(line, math) for line in shared) or None
    legend = axes.legend(fontsize="small", title=heading, title_fontsize="small")
    for text in (*legend.texts, legend.get_title()):  # not every font has the guard
        text.set_text(text.get_text().removeprefix(UNDERSCORE_GUARD))
    return finished(axes.figure, path, owns_figure)


def _legend_texts(curves: list[Curve]) -> tuple[list[str], list[str]]:
    """Each curve's label, and the lines above them with what all have in common."""
    channels = {curve.link.channel for curve in curves}
    shared = list(channels) if len(channels) == 1 else []
    for in_words in (protocol_in_words, feedback_in_words):
        texts = [is_loop(curve.link) and in_words(curve.settings) for curve in curves]
        if texts[0] and len(set(texts)) == 1:
            shared.append(texts[0])
        else:
            curves = [_with_remark(*pair) for pair in zip(curves, texts, strict=True)]
    return distinct_labels(curves), shared


def _with_remark(curve: Curve, remark: str | bool) -> Curve:
    first_line, *others = curve.label.split("\n")
    return (
        replace(curve, label="\n".join([f"{first_line}, {remark}", *others])) if remark else curve
    )


def _streams_differ(curves: list[Curve]) -> bool:
    return len({streams_of(curve.link) for curve in curves}) > 1


def _axis_label(curves: list[Curve], axis: str) -> str:
    streams = max(streams_of(curve.link) for curve in curves)
    if axis == "esno" and streams > 1:
        total = f"for each of {streams} streams, at equal total power"
        return (
            f"{_AXES[axis]} {'of all streams together' if _streams_differ(curves) else total} (dB)"
        )
    repeats = any(curve.link.max_transmissions > 1 for curve in curves)
    return f"{_AXES[axis]}{' of one transmission' if repeats else ''} (dB)"


def _draw_limit(ax: Axes, curve: Curve, axis: str, floor: float) -> None:
    link = curve.link
    grid = np.linspace(link.limit_esno_db(0.9), link.limit_esno_db(floor / 2), 60).clip(-100, 100)
    shift_db = getattr(curve.points[0], f"{axis}_db") - curve.points[0].esno_db
    ax.plot(grid + shift_db, link.limit_bler(grid), **LIMIT_STYLE, label="normal approximation")


def new_axes(columns: int = 1, size: tuple[float, float] = (6.4, 4.4)) -> Any:
    return plt.subplots(1, columns, figsize=size, layout="constrained", FigureClass=_ShownOnce)[1]


def finished(figure: Any, path: PathLike | None, is_ours: bool = True) -> Figure:
    """Saves the figure if there is a `path`, and then closes one that we made."""
    if path is not None:
        try:
            # Publishers refuse Matplotlib's usual fonts of Type 3. These are TrueType.
            with plt.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
                _save(figure, path)
        finally:
            if is_ours:
                plt.close(figure)
    return figure


def _save(figure: Figure, path: PathLike | IO[bytes]) -> None:
    if not isinstance(path, str | os.PathLike):
        figure.savefig(path, dpi=200)
        return
    image = io.BytesIO()
    kind = Path(path).suffix[1:]
    figure.savefig(image, dpi=200, format=kind or None)
    write_file(path if kind else f"{path}.{plt.rcParams['savefig.format']}", image.getvalue())


def _draw(ax: Axes, curve: Curve, x: np.ndarray, metric: str, style: JsonDict) -> None:
    y = getattr(curve, metric)
    colour = style["color"]
    bound = np.array([point.is_upper_bound and metric != "throughput" for point in curve.points])
    intervals = np.array([getattr(point, f"{metric}_interval") for point in curve.points])
    ax.plot(x[~bound], y[~bound], **style)
    ax.vlines(x[~bound], *intervals[~bound].T, color=colour, lw=0.9)
    ax.plot(x[bound], y[bound], "v", color=colour, markerfacecolor="none")
