"""Points as rows of text or HTML."""

from collections.abc import Callable, Iterable
from html import escape
from typing import NamedTuple, Protocol

from ..inputs.user_text import one_line
from ..links.base import Link
from ..links.description import is_loop, streams_of
from .wording import feedback_in_words, protocol_in_words


class Row(Protocol):
    """A `Point`. Most of its columns are looked up by name."""

    @property
    def blocks(self) -> int: ...
    @property
    def idle_blocks(self) -> int: ...
    @property
    def is_upper_bound(self) -> bool: ...
    @property
    def bler_interval(self) -> tuple[float, float]: ...
    @property
    def throughput_interval(self) -> tuple[float, float]: ...


class _Column(NamedTuple):
    heading: str
    width: int
    cell: Callable[[Row], str]


def _column(heading: str, width: int, name: str, form: str = "") -> _Column:
    return _Column(heading, width, lambda point: format(getattr(point, name), form))


def _error_rate(heading: str, name: str) -> _Column:
    return _Column(heading, 9, lambda p: f"{'<' if p.is_upper_bound else ''}{getattr(p, name):.2e}")


_ESNO = _column("Es/N0 dB", 8, "esno_db", ".2f")
_BLER = _error_rate("BLER", "bler")
_BLOCKS = _column("blocks", 10, "blocks")
_THROUGHPUT = _column("throughput", 10, "throughput", ".3f")
_TRANSMISSIONS = _column("transmissions", 13, "mean_transmissions", ".3f")
_FIRST_BLER = _column("first BLER", 10, "first_bler", ".3f")
_OF_ONE_CODE = (
    _ESNO,
    _column("Eb/N0 dB", 8, "ebno_db", ".2f"),
    _BLER,
    _Column("95% interval", 20, lambda p: "[{:.2e}, {:.2e}]".format(*p.bler_interval)),
    _error_rate("BER", "ber"),
    _column("errors", 6, "block_errors"),
    _BLOCKS,
    _column("undetected", 10, "undetected_errors"),
)
_OF_HARQ = _TRANSMISSIONS, _THROUGHPUT, _column("spent Eb/N0 dB", 14, "spent_ebno_db", ".2f")
_OF_ANY_LOOP = (
    _ESNO,
    _column("margin dB", 9, "margin_db", ".2f"),
    _THROUGHPUT,
    _Column("95% interval", 16, lambda p: "[{:.3f}, {:.3f}]".format(*p.throughput_interval)),
)
_OF_RESENDING = (
    _BLER,
    _Column("idle", 6, lambda p: f"{p.idle_blocks / p.blocks:.1%}"),
    _TRANSMISSIONS,
    _BLOCKS,
)
_OF_A_DEADLINE = (
    _column("lost", 7, "share_lost", ".2%"),
    _column("mean delay", 10, "mean_delay", ".2f"),
    _column("99% delay", 9, "delay_p99", ".0f"),
    _FIRST_BLER,
    _BLOCKS,
)


class Table:
    def __init__(self, label: str, link: Link) -> None:
        settings = link.settings()
        title = f"{label} on {link.channel}"
        self._columns: tuple[_Column, ...] = _OF_ONE_CODE
        if is_loop(link):
            title += (
                f"; {protocol_in_words(settings)}; {feedback_in_words(settings)} (bits a symbol)"
            )
            if "harq_method" in settings:
                self._columns = _OF_ANY_LOOP + _OF_A_DEADLINE
            else:
                steered = (_FIRST_BLER,) if "outer_loop" in settings else ()
                self._columns = _OF_ANY_LOOP + _OF_RESENDING + steered
        elif "harq" in settings:
            if method := link.about().get("harq_method"):
                title += f", HARQ by {method}"
            title += " (Es/N0 and Eb/N0 of one transmission)"
            self._columns += _OF_HARQ
        elif streams_of(link) > 1:
            title += f" (Es/N0 of one of {streams_of(link)} streams)"
        self._title = one_line(title)

    def heading(self) -> str:
        return f"{self._title}\n{'  '.join(x.heading.rjust(x.width) for x in self._columns)}"

    def row(self, point: Row) -> str:
        return "  ".join(column.cell(point).rjust(column.width) for column in self._columns)

    def html(self, points: Iterable[Row], footnote: object) -> str:
        def row(tag: str, cells: Iterable[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        heading = row("th", (column.heading for column in self._columns))
        body = "".join(row("td", (x.cell(point) for x in self._columns)) for point in points)
        below = f"<p>{escape(str(footnote))}</p>" if footnote else ""
        return (
            f"<table><caption>{escape(self._title)}</caption><thead>{heading}</thead>"
            f"<tbody>{body}</tbody></table>{below}"
        )
