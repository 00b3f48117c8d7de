"""A picture of a code: what each level carries, and how often each point is sent."""

from typing import Any

import numpy as np

from ...channels.memoryless import memoryless_channel
from ...code.layout import alphabet_for
from ...code.mlc_code import MLCPolarCode
from ...constellations.points import describe
from ...construction.theory.channel_moments import resolve_channel
from ...construction.theory.estimates import design_levels
from ...inputs.files import PathLike
from ..differences import size_in_words
from .curves import finished, new_axes
from .plot_text import plot_text
from .styles import scheme_of, scheme_style

_CAPACITY_GREY = "0.82"
_MOST_LABELLED_POINTS, _DOT_AREA = 16, 9000  # the area of all dots, in points squared


def plot_design(code: MLCPolarCode, path: PathLike | None, channel: Any) -> Any:
    channel = resolve_channel(_own_channel(code) if channel is None else channel, code.num_symbols)
    esno_db, levels = design_levels(code, channel)
    scheme = scheme_of({"scheme": code.scheme, "shaped": code.shaping, "method": code.method})
    colour = scheme_style(scheme or "MLC")["color"]
    left, right = new_axes(2, (10, 4.6))
    _draw_levels(left, code, levels.capacity, colour)
    left.set_title(plot_text(f"{channel.name}, Es/N0 = {esno_db:.1f} dB"), size="medium")
    _draw_points(right, code, colour)
    size = {"constellation": describe(code.points)[0], "k": code.k, "num_symbols": code.num_symbols}
    left.figure.suptitle(f"{scheme}, {size_in_words(size)}")
    return finished(left.figure, path)


def _own_channel(code: MLCPolarCode) -> Any:
    try:
        return memoryless_channel(code.channel or "awgn")
    except ValueError:
        raise ValueError(
            f"channel must be given, since the code keeps only the name of {code.channel!r}, "
            "got None"
        ) from None


def _draw_levels(ax: Any, code: MLCPolarCode, capacity: np.ndarray, colour: str) -> None:
    levels, length = np.arange(1, len(capacity) + 1), code.n // len(code.level_sizes)
    rates, shaping = (np.divide(sizes, length) for sizes in (code.level_sizes, code.shaping_sizes))
    names = list(map(str, levels))
    if code.scheme == "bicm":  # its one code meets the mean of the bits' capacities
        capacity, names = np.append(capacity, capacity.mean()), [*names, "mean"]
    places = np.arange(len(names))
    ax.bar(places, capacity, 0.8, color=_CAPACITY_GREY, label="capacity")
    coded = places[-len(rates) :]
    ax.bar(coded, rates, 0.5, color=colour, label="payload and CRC")
    if code.shaping:
        hatched = {"color": "white", "edgecolor": colour, "hatch": "///"}
        ax.bar(coded, shaping, 0.5, rates, **hatched, label="shaping bits")
    ax.set_xticks(places, names)
    ax.set(xlabel="level" if code.scheme == "mlc" else "bit of the label", ylim=(0, 1.03))
    ax.set_ylabel("bits per coded bit")
    ax.legend(
        fontsize="small", ncols=3, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.13)
    )


def _draw_points(ax: Any, code: MLCPolarCode, colour: str) -> None:
    points, shares = code.points, alphabet_for(code).label_probabilities()
    areas = shares * min(_DOT_AREA, 250 / shares.max())
    ax.scatter(points.real, points.imag, areas, color=colour, lw=0)
    if len(points) <= _MOST_LABELLED_POINTS:
        for label, point in enumerate(points):
            bits = f"{label:0{code.num_bits_per_symbol}b}"
            place = {"textcoords": "offset points", "ha": "center", "size": "small"}
            ax.annotate(bits, (point.real, point.imag), (0, 11), **place)
    reach = 1.25 * np.abs([points.real, points.imag]).max()
    ax.set(xlabel="I", ylabel="Q", aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
    spread = f"{shares.min():.2g} to {shares.max():.2g}" if code.shaping else f"1/{len(points)}"
    ax.set_title(f"Area shows probability: {spread}", size="medium")
