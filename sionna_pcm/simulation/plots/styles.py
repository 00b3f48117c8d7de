"""One colour for each scheme, in `plot_curves` and in the published plots."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ...inputs.json_values import JsonDict

# Okabe and Ito's colours, which colour-blind readers can tell apart, for what is not a scheme.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^PX*"
LIMIT_STYLE: JsonDict = {"color": "0.35", "lw": 1.2, "ls": "--"}

# The colour, and the marker's place in MARKERS. MLC is by RF-II, fixed or filled for each block.
_SCHEMES = {
    "MLC": ("#0072B2", 0),
    "LDPC": ("#D55E00", 1),
    "shaped MLC": ("#009E73", 2),
    "shaped LDPC": ("#CC79A7", 3),
    "BICM": ("#56B4E9", 4),
    "shaped BICM": ("#332288", 5),
    "MLC by RF-I": ("#999933", 6),
    "MLC by GA": ("#000000", 5),
    "5G polar": ("#E69F00", 1),
    "untuned polar": ("#882255", 3),
}
_BY_SETTING = {
    "mlc": "MLC",
    "bicm": "BICM",
    "ldpc": "LDPC",
    "5g-polar": "5G polar",
    "bicm-polar": "untuned polar",
}
_BY_METHOD = {"rf1": "MLC by RF-I", "ga": "MLC by GA"}
_DASHES = ("-", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))  # plain dashes are for limits


def scheme_style(scheme: str, variant: int = 0) -> JsonDict:
    """Keywords for `plot`. Further curves of one scheme keep its colour, with another line.

    >>> scheme_style("LDPC")
    {'color': '#D55E00', 'marker': 's', 'ls': '-', 'ms': 4, 'lw': 1.4}
    """
    return _style(*_SCHEMES[scheme], variant)


def scheme_of(settings: JsonDict) -> str | None:
    """The name for `scheme_style` of a link with these `Curve.settings`, if it has one."""
    scheme = _BY_SETTING.get(str(settings["scheme"]))
    if settings["shaped"] and f"shaped {scheme}" in _SCHEMES:
        return f"shaped {scheme}"
    return _BY_METHOD.get(str(settings["method"]), scheme) if scheme == "MLC" else scheme


def styles_for(schemes: Iterable[str | None]) -> Iterator[JsonDict]:
    """A style for each curve of one plot. Those of no scheme take the colours that are left."""
    listed = list(schemes)
    seen = Counter[str | None]()
    taken = {_SCHEMES[scheme][0] for scheme in listed if scheme}
    spare = [colour for colour in COLOURS if colour not in taken] or ["0.5"]
    for scheme in listed:
        variant, index = divmod(seen[scheme], len(spare))
        yield scheme_style(scheme, seen[scheme]) if scheme else _style(spare[index], index, variant)
        seen[scheme] += 1


def _style(colour: str, marker: int, variant: int) -> JsonDict:
    shape = MARKERS[(marker + variant) % len(MARKERS)]
    dashes = _DASHES[variant % len(_DASHES)]
    style = {"color": colour, "marker": shape, "ls": dashes, "ms": 4, "lw": 1.4}
    return style | {"mfc": "white"} if variant % 2 else style
