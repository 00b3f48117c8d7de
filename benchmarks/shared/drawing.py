"""Curves from the rows of a table, with their 95% intervals."""

from typing import Any

import numpy as np

from benchmarks.shared.tables import Record


def draw_points(
    ax: Any, rows: list[Record], y: str = "bler", x: str = "esno_db", **style: Any
) -> None:
    """An error rate of which only an upper bound is known leaves a gap."""
    names = x, y, f"{y}_low", f"{y}_high"
    gaps = [row["is_upper_bound"] and y != "throughput" for row in rows]
    places, values, *interval = np.where(gaps, np.nan, [[row[n] for row in rows] for n in names])
    ax.plot(places, values, **style)
    ax.vlines(places, *interval, color=style["color"], lw=0.9)


def bler_axes(ax: Any, title: str, lowest: float) -> None:
    ax.set(title=title, xlabel="$E_s/N_0$ (dB)", ylabel="BLER", yscale="log", ylim=(lowest, 1.3))
    ax.grid(which="major", alpha=0.45)
    ax.grid(which="minor", alpha=0.15)
