"""The Es/N0 that each MCS needs, as a table and a plot."""

from collections.abc import Sequence

from ..inputs.files import PathLike
from ..inputs.json_values import JsonDict
from ..inputs.user_text import one_line
from .lead_lines import lead_db
from .plots.curves import finished, new_axes
from .plots.plot_text import plot_text
from .plots.styles import scheme_of, styles_for
from .reports import required_record
from .results import Curve, RequiredEsno

# For each MCS, one curve with its `required` for each scheme. An unfinished MCS has fewer.
Sweep = dict[int, list[Curve]]
_SIZE_HEADINGS = "MCS", "constellation", "     k"
_WIDTH = 14  # characters, of the other columns


def heading(names: Sequence[str], channel: str, target_bler: float) -> str:
    title = f"Es/N0 in dB for BLER {target_bler:g} on {channel}, with 95% intervals"
    return f"{one_line(title)}\n{'  '.join([*_SIZE_HEADINGS, *_columns(names)])}"


def row(mcs: int, curves: Sequence[Curve], names: Sequence[str]) -> str:
    settings = curves[0].settings
    needs = [_required(curve) for curve in curves]
    cells = [f"{x.esno_db:.2f} ± {x.interval[1] - x.esno_db:.2f}" for x in needs]
    if has_lead(names):
        cells.append(lead_db(needs[0], needs[-1]))
    size = str(mcs), settings["constellation"], str(settings["k"])
    widths = map(len, (*_SIZE_HEADINGS, *_columns(names)))
    return "  ".join(map(str.rjust, (*size, *cells), widths))


def records(sweep: Sweep) -> list[JsonDict]:
    return [
        {"mcs": mcs, "label": curve.label} | required_record(_required(curve)) | curve.settings
        for mcs, curves in sweep.items()
        for curve in curves
    ]


def plot(sweep: Sweep, path: PathLike, axis: str) -> None:
    ax = new_axes()
    first = next(iter(sweep.values()))
    # A scheme is named after its last MCS, since shaping declines the first ones.
    last = [row for row in sweep.values() if len(row) == len(first)][-1]
    for index, style in enumerate(styles_for(scheme_of(curve.settings) for curve in last)):
        needs = {mcs: _required(row[index]) for mcs, row in sweep.items() if index < len(row)}
        values = [getattr(need, f"{axis}_db") for need in needs.values()]
        margins = [need.interval[1] - need.esno_db for need in needs.values()]
        ax.errorbar(list(needs), values, margins, **style, label=plot_text(last[index].label))
    link = first[0].link
    snr = "$E_s/N_0$" if axis == "esno" else "$E_b/N_0$"
    ax.set(xlabel="MCS", ylabel=f"{snr} for BLER {_required(first[0]).target_bler:g} (dB)")
    ax.set_title(f"{link.num_symbols} symbols")
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.grid(alpha=0.45)
    ax.legend(fontsize="small", title=plot_text(link.channel), title_fontsize="small")
    finished(ax.figure, path)


def has_lead(names: Sequence[str]) -> bool:
    return names[-1].startswith("ldpc") and not names[0].startswith("ldpc")


def _columns(names: Sequence[str]) -> list[str]:
    leads = [f"lead of {names[0]}"] * has_lead(names)
    return [name.rjust(_WIDTH) for name in (*names, *leads)]


def _required(curve: Curve) -> RequiredEsno:
    assert curve.required is not None
    return curve.required
