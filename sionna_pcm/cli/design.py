"""The options that describe a code, and the `construct` command."""

import argparse
import json
from typing import Any

import numpy as np

from ..code.constellations import describe
from ..code.mlc_code import MLCPolarCode
from ..construction.construct import construct
from ..construction.estimates import code_profile, normal_approximation_esno_db
from ..construction.mcs import mcs_entry
from .values import output_path

# Left unset unless typed, so that `construct` supplies the defaults and --code can refuse them.
_PASSED_ON = ("method", "labeling", "crc_degree", "design_esno_db", "shaping", "interleave")
_SIZE_OPTIONS = ("k", "num_symbols", "constellation", "mcs", "mcs_table")


def add_design_options(parser: argparse.ArgumentParser, one_code: bool = True) -> Any:
    group = parser.add_argument_group("the code")
    add = group.add_argument
    add("--k", type=int, help="payload bits, without the CRC")
    add("--num-symbols", type=int, metavar="N", help="symbols per block, 1 to 16384")
    add("--constellation", metavar="NAME", help="bpsk, qpsk, 64qam, 8psk, 4pam, ...")
    add("--mcs", type=int, help="a 5G MCS index, in place of --k and --constellation")
    add("--mcs-table", type=int, metavar="T", help="its table, 1 to 4 (default 2)")
    add("--labeling", help="sp (default) or gray")
    add(
        "--crc",
        "--crc-degree",
        dest="crc_degree",
        help="CRC6, CRC11, CRC16 (default), CRC24A/B/C or none",
    )
    add("--channel", default="awgn", help="awgn (default), rayleigh or rician:K")
    add("--design-esno-db", type=float, metavar="DB", help="default: where the level rates add up")
    add(
        "--design-bler",
        type=float,
        metavar="BLER",
        help="the BLER that RF-II designs for (default 0.1)",
    )
    add("--interleave", action="store_true", default=None, help="add a symbol interleaver")
    if one_code:
        add("--method", help="rf2 (default), rf1 or ga")
        add("--shaping", action="store_true", default=None, help="shape the symbols, if it pays")
        add("--code", metavar="FILE", help="a saved code, in place of these options")
    return group


def link_size(options: argparse.Namespace) -> tuple[int, int, str]:
    """k, the number of symbols and the constellation."""
    if options.num_symbols is None:
        raise ValueError("--num-symbols is required")
    if options.mcs is None:
        if options.k is None or options.constellation is None or options.mcs_table is not None:
            raise ValueError("give --k and --constellation, or else --mcs (with --mcs-table)")
        return options.k, options.num_symbols, options.constellation
    if options.k is not None or options.constellation is not None:
        raise ValueError(f"--mcs {options.mcs} sets --k and --constellation, so leave them out")
    entry = mcs_entry(options.mcs, 2 if options.mcs_table is None else options.mcs_table)
    return entry.payload(options.num_symbols), options.num_symbols, entry.constellation


def design_keywords(options: argparse.Namespace) -> dict[str, Any]:
    typed = {name: value for name, value in vars(options).items() if value is not None}
    keywords = {name: typed[name] for name in _PASSED_ON if name in typed}
    if keywords.get("crc_degree", "").lower() == "none":
        keywords["crc_degree"] = None
    if "design_bler" in typed:
        keywords["target_bler"] = typed["design_bler"]
    return keywords | {"channel": typed.get("design_channel", options.channel)}


def code_from(options: argparse.Namespace) -> MLCPolarCode:
    if options.code is None:
        return construct(*link_size(options), **design_keywords(options))
    for name in (*_SIZE_OPTIONS, *_PASSED_ON, "design_bler", "design_channel"):
        if getattr(options, name, None) is not None:
            raise ValueError(f"--code fixes the design, so leave out --{name.replace('_', '-')}")
    return MLCPolarCode.load(options.code)


def add_construct_command(parser: argparse.ArgumentParser) -> None:
    add_design_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    parser.add_argument(
        "--save", "--output", "-o", type=output_path, metavar="FILE", help="save the code"
    )
    parser.set_defaults(run=_construct)


def _construct(options: argparse.Namespace) -> None:
    code = code_from(options)
    summary = code_summary(code, options.channel)
    if options.save:
        code.save(options.save)
    print(json.dumps(summary, indent=1) if options.json else _table(summary))


def code_summary(code: MLCPolarCode, channel: str) -> dict[str, Any]:
    constellation, labeling = describe(code.points)
    limit = normal_approximation_esno_db(code, 0.1, channel=channel)
    esno_db = limit if code.design_esno_db is None else code.design_esno_db
    statistics = code_profile(code, channel).levels(esno_db)
    names = ("k", "n", "num_symbols", "num_bits_per_symbol", "coderate", "crc_degree", "method")
    return {name: getattr(code, name) for name in names} | {
        "constellation": constellation,
        "labeling": labeling,
        "design_channel": code.channel,
        "design_esno_db": code.design_esno_db,
        "level_sizes": code.level_sizes,
        "shaping_sizes": code.shaping_sizes,
        "rate_matching": [level.mode for level in code.rate_matching],
        "channel": channel,
        "statistics_esno_db": esno_db,
        "capacity": np.round(statistics.capacity, 6).tolist(),
        "dispersion": np.round(statistics.dispersion, 6).tolist(),
        "normal_approximation_esno_db": limit,
    }


def _table(s: dict[str, Any]) -> str:
    lines = [
        f"{s['constellation']} ({s['labeling']}), k = {s['k']} + {s['crc_degree'] or 'no CRC'}, "
        f"{s['num_symbols']} symbols, rate {s['coderate']:.4f}, method {s['method']}",
        f"Levels on {s['channel']} at Es/N0 {s['statistics_esno_db']:.2f} dB:",
        "level  capacity  dispersion   bits    rate  shaping  rate matching",
    ]
    columns = (
        s[name]
        for name in ("capacity", "dispersion", "level_sizes", "shaping_sizes", "rate_matching")
    )
    for level, (capacity, dispersion, size, shaping, mode) in enumerate(
        zip(*columns, strict=True), 1
    ):
        lines.append(
            f"{level:5d}  {capacity:8.4f}  {dispersion:10.4f}  {size:5d}  "
            f"{size / s['num_symbols']:6.4f}  {shaping:7d}  {mode}"
        )
    lines.append(f"Normal approximation: BLER 0.1 at {s['normal_approximation_esno_db']:.2f} dB")
    return "\n".join(lines)
