"""Throughput against speed and deadline, from the rows of the study of repairs."""

from typing import Any

import matplotlib.pyplot as plt

from benchmarks.shared.repair_links import FORESIGHT, HARQ, LDPC, LISTS, OURS
from benchmarks.shared.tables import Record, where
from sionna_pcm.simulation.plots.styles import LIMIT_STYLE, scheme_style

_STYLES = {
    FORESIGHT: LIMIT_STYLE,
    OURS: scheme_style("MLC"),
    LISTS[1]: scheme_style("MLC", 2) | {"lw": 0.9, "ms": 3},
    LISTS[0]: scheme_style("MLC", 1) | {"lw": 0.9, "ms": 3},
    LDPC: scheme_style("LDPC"),
    HARQ: scheme_style("LDPC", 1),
}
_AXES = {"speed_kmh": "speed (km/h)", "deadline_rounds": "deadline (rounds)"}
_THROUGHPUT = "throughput_bits_per_symbol", "throughput_margin", "throughput (bits a symbol)"
_GAIN = "over_harq_percent", "over_harq_margin_percent", "gain over LDPC with HARQ (%)"


def draw(axes: Any, rows: list[Record], x: str = "speed_kmh") -> None:
    """The throughput on the first of two `axes`, and the gain on the second."""
    grid = sorted({row[x] for row in rows})
    for ax, (y, margin, title) in zip(axes, (_THROUGHPUT, _GAIN), strict=True):
        for link, style in _STYLES.items():
            own = sorted(where(rows, link=link), key=lambda row: row[x])
            if own and (link != FORESIGHT or y == _THROUGHPUT[0]):
                # The links share their draws, so only the intervals of the gains tell them apart.
                bars = [row[margin] for row in own] if y == _GAIN[0] or link == OURS else None
                places = [grid.index(row[x]) for row in own]
                ax.errorbar(places, [row[y] for row in own], bars, **style, label=link)
        ax.set_xticks(range(len(grid)), grid)
        ax.set(xlabel=_AXES[x], ylabel=title)
        ax.grid(alpha=0.4)


def headline(rows: list[Record]) -> Any:
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    draw(axes, [row for row in rows if row["link"] not in LISTS])
    return with_legend(figure)


def with_legend(figure: Any) -> Any:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = 4 if len(labels) <= 4 else 3
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
