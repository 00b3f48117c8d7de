"""Points as rows of text or HTML."""

from collections.abc import Iterable
from html import escape
from typing import Any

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


def text_heading(label: str, channel: str) -> str:
    return f"{label} on {channel}\n{_aligned(_WIDTHS)}"


def text_row(point: Any) -> str:
    return _aligned(_cells(point))


def html_table(label: str, channel: str, points: Iterable[Any], footnote: object) -> str:
    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    return (
        f"<table><caption>{escape(f'{label} on {channel}')}</caption>"
        f"<thead>{row('th', _WIDTHS)}</thead>"
        f"<tbody>{''.join(row('td', _cells(point)) for point in points)}</tbody></table>"
        f"{f'<p>{escape(str(footnote))}</p>' if footnote else ''}"
    )


def _aligned(cells: Iterable[str]) -> str:
    return "  ".join(map(str.rjust, cells, _WIDTHS.values()))


def _cells(p: Any) -> list[str]:
    mark, (low, high) = "<" if p.is_upper_bound else "", p.bler_interval
    return [
        f"{p.esno_db:.2f}",
        f"{p.ebno_db:.2f}",
        f"{mark}{p.bler:.2e}",
        f"[{low:.2e}, {high:.2e}]",
        f"{mark}{p.ber:.2e}",
        *map(str, (p.block_errors, p.blocks, p.undetected_errors)),
    ]
