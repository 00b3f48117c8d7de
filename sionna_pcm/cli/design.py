"""The options that describe a code, and the `construct` command."""

import argparse
import json
import re
from functools import partial
from typing import Any

import numpy as np

from ..code.crc import crc_named
from ..code.field_checks import SCHEMES, refuse_clashes
from ..code.mlc_code import MLCPolarCode, changed
from ..code.precoder import check_precoder, warn_of_octal
from ..constellations.points import bit_interleaved_points, describe, labeled_points
from ..construction.best_settings import best_design
from ..construction.designer import construct
from ..construction.mcs import Mcs, mcs_entry
from ..construction.theory.estimates import design_levels, normal_approximation_esno_db
from ..inputs import checks
from ..inputs.arrays import file_of, read_points, read_sequence
from ..inputs.json_values import JsonDict
from . import streams
from .best import add_best_option, aimed_bler, best_crc_from
from .channels import add_channel_options, channel_from
from .output import say
from .positions import read_positions
from .remarks import remark, remark_on_labels
from .saved_code import saved_code
from .values import (
    mcs_indices,
    output_path,
    plot_path,
    polynomial,
    probability,
    refuse_typed,
    share,
    whole_number,
)

# Left unset unless typed, so that `construct` supplies the defaults and --code can refuse them.
_PASSED_ON = (
    *("method", "labeling", "crc_degree", "design_esno_db", "shaping", "interleave"),
    *("sequence", "scheme", "num_rvs", "harq", "parity_bits"),
)
_SIZE_OPTIONS = ("k", "rate", "num_symbols", "constellation", "mcs", "mcs_table")

Size = tuple[int, int, Any]  # k, the number of symbols and the constellation


def add_design_options(
    parser: argparse.ArgumentParser, one_code: bool = True
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the code")
    add = group.add_argument
    add("--k", type=whole_number, help="payload bits, without the CRC")
    add("--rate", type=share, metavar="R", help="payload over coded bits, such as 1/2, for --k")
    add("--num-symbols", type=whole_number, metavar="N", help="symbols, 1 to 2^20")
    add(
        "--constellation",
        "--points",
        metavar="NAME|FILE",
        help="bpsk, qpsk, 64qam, 8psk, 4pam, ..., or points in a .npy, .mat or text file",
    )
    add(
        "--mcs",
        type=mcs_indices,
        help="a 5G MCS index, in place of --rate and --constellation; a run also takes a range "
        "such as 0:27, and gives the Es/N0 that each needs",
    )
    add("--mcs-table", type=int, metavar="T", help="its table, 1 to 4 (default 2)")
    add("--labeling", help="sp (default), gray, or keep for the order in the file")
    add(
        "--crc",
        "--crc-degree",
        dest="crc_degree",
        help="6, 11, 16 (default), 24A/B/C, none, or a polynomial such as 0x107",
    )
    add(
        "--parity-bits",
        type=lambda text: int(text) if re.fullmatch(r"[-+]?\d+", text) else text,
        metavar="N|auto",
        help="parities of earlier bits, for short packets (default 0)",
    )
    add(
        "--sequence",
        metavar="FILE",
        help="your own reliability order, least reliable first, or AFF3CT's",
    )
    add("--design-esno-db", type=float, metavar="DB", help="default: where the level rates add up")
    add("--design-bler", type=probability, metavar="BLER", help="for RF-II and auto (default 0.1)")
    add("--interleave", action="store_true", default=None, help="add a symbol interleaver")
    add("--num-rvs", "--harq", type=whole_number, metavar="N", help="HARQ with 2 to 4 versions")
    add("--harq-method", dest="harq", metavar="METHOD", help="freezing (default) or extension")
    add("--shaping", action="store_true", default=None, help="shape the symbols, if it pays")
    add_best_option(add)
    if one_code:
        add("--positions", metavar="FILE", help="your own 0/1 masks or positions, in place of --k")
        add(
            "--precoder",
            type=polynomial,
            metavar="TAPS",
            help="make a PAC code: a polynomial such as 0o133, or taps such as 1011011",
        )
        add("--scheme", help="mlc (default), bicm or auto")
        add("--method", help="rf2 (default), rf1 or ga")
        add("--code", metavar="FILE", help="a saved code, in place of these options")
    add_channel_options(parser)
    streams.add_stream_options(parser)
    return group


def design_from(options: argparse.Namespace) -> tuple[Size, JsonDict, Any]:
    """The size, the keywords for `construct`, and the channel to run on."""
    channel = design_channel = channel_from(options, options.channel, options.num_symbols)
    typed = {name: value for name, value in vars(options).items() if value is not None}
    if "design_channel" in typed:
        design_channel = channel_from(options, options.design_channel, options.num_symbols)
    keywords = {name: typed[name] for name in _PASSED_ON if name in typed}
    if "crc_degree" in typed:
        keywords["crc_degree"] = crc_named(options.crc_degree)
    if "design_bler" in typed:
        keywords["target_bler"] = typed["design_bler"]
    if "sequence" in typed:
        keywords["sequence"] = read_sequence("--sequence", options.sequence)
    num_symbols = typed.get("num_symbols", getattr(channel, "num_symbols", None))
    constellation, is_labeled = _constellation(options)
    keywords = ({"labeling": "keep"} if is_labeled else {}) | keywords
    size = _size(options, num_symbols, constellation)
    if options.best:
        keywords["crc_degree"] = best_crc_from(options, size)
    return size, keywords | {"channel": design_channel}, channel


def with_best_scheme(options: argparse.Namespace, size: Size, keywords: JsonDict) -> JsonDict:
    """Under --best, `keywords` with the scheme that suits their channel, unless one was typed."""
    if not options.best or keywords.get("scheme", "auto") != "auto":
        return keywords
    if keywords.keys() & {"scheme", "harq"}:  # --harq-method may leave "auto" only one scheme
        return {"scheme": "auto", "target_bler": aimed_bler(options)} | keywords
    shaping = keywords.get("shaping", False)
    return best_design(size, keywords["channel"], shaping, aimed_bler(options)) | keywords


def _constellation(options: argparse.Namespace) -> tuple[Any, bool]:
    """A name or points, and whether their file gives them labels."""
    text = options.constellation
    if not text or re.fullmatch(r"(?i)[-_\s\d]*(qam|pam|[bq]?psk)[-_\s\d]*", text):
        return text, False
    is_file = file_of(text).suffix or file_of(text).exists()
    return read_points("--constellation", text) if is_file else (text, False)


def mcs_entries(options: argparse.Namespace) -> list[Mcs]:
    table = 2 if options.mcs_table is None else options.mcs_table
    return [mcs_entry(index, table) for index in options.mcs]


def _size(options: argparse.Namespace, num_symbols: int | None, constellation: Any) -> Size:
    if num_symbols is None:
        raise ValueError("--num-symbols is required")
    if options.mcs is not None:
        if (options.k, options.rate, options.constellation) != (None, None, None):
            raise ValueError(
                f"--mcs {options.mcs[0]} sets --k and --constellation, so leave them out"
            )
        (entry,) = mcs_entries(options)
        return entry.payload(num_symbols), num_symbols, entry.constellation
    k = options.k
    if (
        (k is None) == (options.rate is None)
        or not options.constellation
        or options.mcs_table is not None
    ):
        raise ValueError(
            "give --k or --rate, and --constellation; or else --mcs (with --mcs-table)"
        )
    if k is None:
        if not 0 < options.rate <= 1:
            raise ValueError(f"--rate must be above 0 and at most 1, got {float(options.rate):g}")
        m = len(labeled_points(constellation, "keep")).bit_length() - 1
        k = int(options.rate * m * num_symbols)
    return k, num_symbols, constellation


def code_from(options: argparse.Namespace) -> tuple[MLCPolarCode, Any]:
    """The code, and the channel to run it on."""
    if options.code is not None:
        _refuse_beside("code", options, ())
        code = saved_code(options, MLCPolarCode)
    elif options.positions is not None:
        code = _with_precoder(_own_code(options), options.precoder)
    else:
        size, keywords, channel = design_from(options)
        code = construct(*size, **with_best_scheme(options, size, keywords))
        remark_on_labels(options, size[2], code)
        return _with_precoder(code, options.precoder), channel
    return code, channel_from(options, options.channel, code.num_symbols)


def _with_precoder(code: MLCPolarCode, precoder: Any) -> MLCPolarCode:
    if precoder is None:
        return code
    checks.integer("the blocks of a code with --precoder", code.num_blocks, 1, 1)
    precoded = changed(code, precoder=check_precoder(precoder))
    refuse_clashes(vars(precoded))
    warn_of_octal(precoder)
    return precoded


def _own_code(options: argparse.Namespace) -> MLCPolarCode:
    allowed = "num_symbols", "constellation", "labeling", "scheme", "crc_degree", "precoder"
    _refuse_beside("positions", options, allowed)
    constellation, is_labeled = _constellation(options)
    scheme = checks.choice("--scheme", options.scheme or "mlc", SCHEMES)
    label = labeled_points if scheme == "mlc" else bit_interleaved_points
    if constellation is None:
        raise ValueError("--positions needs --constellation, such as bpsk")
    points = label(constellation, options.labeling or ("keep" if is_labeled else "sp"))
    m = len(points).bit_length() - 1
    levels, bits = (m, 1) if scheme == "mlc" else (1, m)
    sets, length = read_positions(
        options.positions,
        levels,
        options.num_symbols and bits * options.num_symbols,
        partial(remark, options),
    )
    if length % bits:
        raise ValueError(f"--num-symbols is required, since {length} bits fill no whole symbols")
    crc = {} if options.crc_degree is None else {"crc_degree": crc_named(options.crc_degree)}
    code = MLCPolarCode(sets, length // bits, points, scheme=scheme, **crc)  # type: ignore[arg-type]
    remark_on_labels(options, constellation, code)
    return code


def _refuse_beside(option: str, options: argparse.Namespace, allowed: tuple[str, ...]) -> None:
    others = "positions", "precoder", "design_bler", "design_channel"
    names = [x for x in (*_SIZE_OPTIONS, *_PASSED_ON, *others) if x not in (option, *allowed)]
    refuse_typed(options, names, f"--{option} fixes the design")


def add_construct_command(parser: argparse.ArgumentParser) -> None:
    add_design_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--save", "--output", "-o", type=output_path, metavar="FILE", help="save the code"
    )
    parser.add_argument("--plot", type=plot_path, metavar="FILE", help="draw the levels and points")
    parser.set_defaults(run=_construct)


def _construct(options: argparse.Namespace) -> None:
    if streams.has_streams(options):
        streams.construct_command(options)
        return
    if len(options.mcs or ()) > 1:
        raise ValueError(
            f"--mcs must be one index to construct a code, got {len(options.mcs)}; "
            "simulate and compare take a range"
        )
    code, channel = code_from(options)
    summary = code_summary(code, channel)
    if options.save:
        code.save(options.save)
    say(json.dumps(summary, indent=1) if options.json else _table(summary))
    if options.plot:
        code.plot(options.plot, channel=channel)


def code_summary(code: MLCPolarCode, channel: Any) -> JsonDict:
    constellation, labeling = describe(code.points)
    limit = normal_approximation_esno_db(code, 0.1, channel=channel)
    esno_db, statistics = design_levels(code, channel)
    names: tuple[str, ...] = (
        "k",
        "n",
        "num_symbols",
        "num_bits_per_symbol",
        "coderate",
        "crc_degree",
        "method",
    )
    names += ("scheme", "reason", "num_blocks", "num_rvs", "harq")
    return {name: getattr(code, name) for name in names} | {
        "precoder": code.blocks[0].precoder,
        "constellation": constellation,
        "labeling": labeling,
        "design_channel": code.channel,
        "design_esno_db": code.design_esno_db,
        "level_sizes": code.level_sizes,
        "shaping_sizes": code.shaping_sizes,
        "parity_sizes": code.parity_sizes,
        "rate_matching": [level.mode for level in code.blocks[0].rate_matching],
        "channel": getattr(channel, "name", channel),
        "statistics_esno_db": esno_db,
        "capacity": np.round(statistics.capacity, 6).tolist(),
        "dispersion": np.round(statistics.dispersion, 6).tolist(),
        "normal_approximation_esno_db": limit,
    }


def _table(s: JsonDict) -> str:
    extras = {
        f"{s[name]} {unit}"
        for name, unit in (("num_blocks", "blocks"), ("num_rvs", f"versions by {s['harq']}"))
        if s[name] > 1
    }
    extras |= {f"{sum(s['parity_sizes'])} parities"} if any(s["parity_sizes"]) else set()
    extras |= {f"precoder {s['precoder']:#o}"} if s["precoder"] else set()
    lines = [
        f"{s['constellation']} ({s['labeling']}), k = {s['k']} + {s['crc_degree'] or 'no CRC'}, "
        f"{s['num_symbols']} symbols, rate {s['coderate']:.4f}, method {s['method'] or 'own'}, "
        + ", ".join([s["scheme"].upper(), *sorted(extras)]),
        f"Levels on {s['channel']} at Es/N0 {s['statistics_esno_db']:.2f} dB:",
        "level  capacity  dispersion    bits    rate  shaping  rate matching",
    ]
    length = s["n"] // len(s["level_sizes"])
    codes = [
        f"  {size:6d}  {size / length:6.4f}  {shaping:7d}  {mode}"
        for size, shaping, mode in zip(
            s["level_sizes"], s["shaping_sizes"], s["rate_matching"], strict=True
        )
    ]
    levels = [
        f"{level:5d}  {capacity:8.4f}  {dispersion:10.4f}"
        for level, (capacity, dispersion) in enumerate(
            zip(s["capacity"], s["dispersion"], strict=True), 1
        )
    ]
    if s["scheme"] == "mlc":
        lines += map(str.__add__, levels, codes)
    else:
        lines += [*levels, "  all".ljust(len(levels[0])) + codes[0]]
    lines.append(f"Normal approximation: BLER 0.1 at {s['normal_approximation_esno_db']:.2f} dB")
    return "\n".join([*lines, f"Chosen: {s['reason']}"] if s["reason"] else lines)
