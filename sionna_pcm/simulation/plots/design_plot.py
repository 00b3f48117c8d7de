"""A picture of a code: what each level carries, and how often each point is sent."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...channels.memoryless import memoryless_channel
from ...code.layout import alphabet_for
from ...code.mlc_code import MLCPolarCode
from ...code.stream_code import StreamCode, kind_in_words
from ...constellations.points import describe
from ...construction.theory.channel_moments import resolve_channel
from ...construction.theory.estimates import design_levels
from ...inputs.files import PathLike
from ...inputs.json_values import JsonDict
from ..differences import size_in_words
from .curves import finished, new_axes
from .plot_text import plot_text
from .styles import scheme_of, scheme_style

_CAPACITY_GREY = "0.82"
_MOST_LABELLED_POINTS = 16
_DOT_AREA = 9000  # of all dots, in points squared
_THINNEST_LABELLED = 0.25  # bits a symbol


def plot_design(code: MLCPolarCode, path: PathLike | None, channel: Any) -> Figure:
    channel = resolve_channel(_own_channel(code) if channel is None else channel, code.num_symbols)
    esno_db, levels = design_levels(code, channel)
    scheme = _scheme_of(code)
    colour = scheme_style(scheme)["color"]
    left, right = new_axes(2, (10, 4.6))
    _draw_levels(left, code, levels.capacity, colour)
    left.set_title(plot_text(f"{channel.name}, Es/N0 = {esno_db:.1f} dB"), size="medium")
    _draw_points(right, code, colour)
    size = {"constellation": describe(code.points)[0], "k": code.k, "num_symbols": code.num_symbols}
    left.figure.suptitle(f"{scheme}, {size_in_words(size)}")
    return finished(left.figure, path)


def plot_streams(code: StreamCode, path: PathLike | None) -> Figure:
    """One bar for each stream, cut into its levels."""
    ax = new_axes(1, (max(6.4, 1.3 * code.num_streams), 4.4))
    for stream, stream_code in enumerate(code.codes):
        if stream_code is None:
            continue
        rates = np.divide(stream_code.level_sizes, stream_code.num_symbols)
        tops = np.cumsum(rates)
        colour = scheme_style(_scheme_of(stream_code))["color"]
        ax.bar(stream, rates, 0.6, tops - rates, color=colour, edgecolor="white")
        ax.annotate(f"{tops[-1]:.2f}", (stream, tops[-1]), ha="center", va="bottom")
        for level in np.flatnonzero(rates > _THINNEST_LABELLED) if len(rates) > 1 else ():
            middle = stream, tops[level] - rates[level] / 2
            ax.annotate(
                f"level {level + 1}", middle, ha="center", va="center", color="white", size="small"
            )
    names = (
        kind_in_words(stream_code).replace(" on ", "\n") if stream_code else "empty"
        for stream_code in code.codes
    )
    ax.set_xticks(range(code.num_streams), [f"{s}\n{name}" for s, name in enumerate(names)])
    ax.set(xlabel="stream, in the order of decoding", ylabel="payload and CRC, bits a symbol")
    ax.set_xlim(-0.6, code.num_streams - 0.4)
    ax.margins(y=0.08)
    ax.set_title(f"k = {code.k} on {code.num_symbols} vectors", size="medium")
    return finished(ax.figure, path)


def _scheme_of(code: MLCPolarCode) -> str:
    return (
        scheme_of({"scheme": code.scheme, "shaped": code.shaping, "method": code.method}) or "MLC"
    )


def _own_channel(code: MLCPolarCode) -> object:
    try:
        return memoryless_channel(code.channel or "awgn")
    except ValueError:
        raise ValueError(
            f"channel must be given, since the code keeps only the name of {code.channel!r}, "
            "got None"
        ) from None


def _draw_levels(ax: Axes, code: MLCPolarCode, capacity: np.ndarray, colour: str) -> None:
    levels = np.arange(1, len(capacity) + 1)
    length = code.n // len(code.level_sizes)
    rates, shaping = (np.divide(sizes, length) for sizes in (code.level_sizes, code.shaping_sizes))
    names = list(map(str, levels))
    if code.scheme == "bicm":  # its one code meets the mean of the bits' capacities
        capacity = np.append(capacity, capacity.mean())
        names = [*names, "mean"]
    places = np.arange(len(names))
    ax.bar(places, capacity, 0.8, color=_CAPACITY_GREY, label="capacity")
    coded = places[-len(rates) :]
    ax.bar(coded, rates, 0.5, color=colour, label="payload and CRC")
    if code.shaping:
        hatched: JsonDict = {"color": "white", "edgecolor": colour, "hatch": "///"}
        ax.bar(coded, shaping, 0.5, rates, **hatched, label="shaping bits")
    ax.set_xticks(places, names)
    ax.set(xlabel="level" if code.scheme == "mlc" else "bit of the label", ylim=(0, 1.03))
    ax.set_ylabel("bits per coded bit")
    ax.legend(
        fontsize="small", ncols=3, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.13)
    )


def _draw_points(ax: Axes, code: MLCPolarCode, colour: str) -> None:
    points = code.points
    shares = alphabet_for(code).label_probabilities()
    areas = shares * min(_DOT_AREA, 250 / shares.max())
    ax.scatter(points.real, points.imag, areas, color=colour, lw=0)
    if len(points) <= _MOST_LABELLED_POINTS:
        for label, point in enumerate(points):
            bits = f"{label:0{code.num_bits_per_symbol}b}"
            place: JsonDict = {"textcoords": "offset points", "ha": "center", "size": "small"}
            ax.annotate(bits, (point.real, point.imag), (0, 11), **place)
    reach = 1.25 * np.abs([points.real, points.imag]).max()
    ax.set(xlabel="I", ylabel="Q", aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
    spread = f"{shares.min():.2g} to {shares.max():.2g}" if code.shaping else f"1/{len(points)}"
    ax.set_title(f"Area shows probability: {spread}", size="medium")
