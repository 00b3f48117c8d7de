"""Points as rows of text or HTML."""

from collections.abc import Iterable
from html import escape
from itertools import islice
from typing import Any

from ..inputs.user_text import one_line
from ..links.base import Link
from ..links.description import is_loop

_WIDTHS = {
    "Es/N0 dB": 8,
    "Eb/N0 dB": 8,
    "BLER": 9,
    "95% interval": 20,
    "BER": 9,
    "errors": 6,
    "blocks": 10,
    "undetected": 10,
}
_HARQ_WIDTHS = {"transmissions": 13, "throughput": 10, "spent Eb/N0 dB": 14}
_LOOP_WIDTHS = {"Es/N0 dB": 8, "margin dB": 9, "throughput": 10, "95% interval": 16, "BLER": 9}
_LOOP_WIDTHS |= {"idle": 6, "transmissions": 13, "blocks": 10}
_REPAIR_WIDTHS = dict(islice(_LOOP_WIDTHS.items(), 4))
_REPAIR_WIDTHS |= {"lost": 7, "mean delay": 10, "99% delay": 9, "first BLER": 10, "blocks": 10}


class Table:
    def __init__(self, label: str, link: Link) -> None:
        self._title = one_line(f"{label} on {link.channel}")
        self._widths, self._cells = _WIDTHS, _cells
        if is_loop(link):
            self._title += f", reports {link.settings()['report_delay']} slots old (bits a symbol)"
            self._widths, self._cells = _LOOP_WIDTHS, _loop_cells
            if link.settings().get("harq_method") == "repair":
                self._widths, self._cells = _REPAIR_WIDTHS, _repair_cells
            elif "outer_loop" in link.settings():
                self._widths = _LOOP_WIDTHS | {"first BLER": 10}
        if "harq" in link.settings():
            if method := link.about().get("harq_method"):
                self._title += f", HARQ by {method}"
            self._title += " (Es/N0 and Eb/N0 of one transmission)"
            self._widths = _WIDTHS | _HARQ_WIDTHS

    def heading(self) -> str:
        return f"{self._title}\n{self._aligned(self._widths)}"

    def row(self, point: Any) -> str:
        return self._aligned(self._cells(point))

    def html(self, points: Iterable[Any], footnote: object) -> str:
        def row(tag: str, cells: Iterable[str]) -> str:
            shown = islice(cells, len(self._widths))
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in shown)}</tr>"

        return (
            f"<table><caption>{escape(self._title)}</caption>"
            f"<thead>{row('th', self._widths)}</thead>"
            f"<tbody>{''.join(row('td', self._cells(point)) for point in points)}</tbody></table>"
            f"{f'<p>{escape(str(footnote))}</p>' if footnote else ''}"
        )

    def _aligned(self, cells: Iterable[str]) -> str:
        return "  ".join(map(str.rjust, cells, self._widths.values()))


def _cells(p: Any) -> list[str]:
    mark, (low, high) = "<" if p.is_upper_bound else "", p.bler_interval
    return [
        f"{p.esno_db:.2f}",
        f"{p.ebno_db:.2f}",
        f"{mark}{p.bler:.2e}",
        f"[{low:.2e}, {high:.2e}]",
        f"{mark}{p.ber:.2e}",
        *map(str, (p.block_errors, p.blocks, p.undetected_errors)),
        f"{p.mean_transmissions:.3f}",
        f"{p.throughput:.3f}",
        f"{p.spent_ebno_db:.2f}",
    ]


def _loop_cells(p: Any) -> list[str]:
    return [
        f"{p.esno_db:.2f}",
        f"{p.margin_db:.2f}",
        f"{p.throughput:.3f}",
        "[{:.3f}, {:.3f}]".format(*p.throughput_interval),
        f"{'<' * p.is_upper_bound}{p.bler:.2e}",
        f"{p.idle_blocks / p.blocks:.1%}",
        f"{p.mean_transmissions:.3f}",
        str(p.blocks),
        f"{p.first_bler:.3f}",
    ]


def _repair_cells(p: Any) -> list[str]:
    delays = f"{p.mean_delay:.2f}", f"{p.delay_p99:.0f}"
    return [
        *_loop_cells(p)[:4],
        f"{p.share_lost:.2%}",
        *delays,
        f"{p.first_bler:.3f}",
        str(p.blocks),
    ]
