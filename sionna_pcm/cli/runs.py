"""The `simulate` and `compare` commands. Numba and Matplotlib load only once a run starts."""

import argparse
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from ..inputs.json_values import JsonDict
from ..warning_kinds import InputWarning
from . import streams
from .best import aimed_bler, decoding_from, iterations_from
from .channels import is_slot
from .design import Size, add_design_options, code_from, design_from, mcs_entries, with_best_scheme
from .output import add_output_options
from .remarks import remark_on_blocks, remark_on_labels
from .values import AddOption, output_path, probability, snr_values, whole_number, whole_numbers

if TYPE_CHECKING:
    from ..links.base import LinkSource

_MCS_TARGET_BLER = 0.1  # what link adaptation aims at

Links = Mapping[str, "LinkSource"]  # by the name of their scheme


def add_simulate_command(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser, add_design_options(parser))
    parser.set_defaults(run=partial(_run, _one_link))


def add_compare_command(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser, add_design_options(parser, one_code=False))
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--schemes",
        metavar="LIST",
        help="any of rf1, rf2, ga, shaped, bicm, bicm-shaped, auto, auto-shaped, bicm-polar, ldpc, "
        "ldpc-crc, ldpc-shaped (default rf2,ldpc; on an OFDM slot auto,ldpc; with "
        "--best auto,ldpc-crc)",
    )
    add_ldpc_options(add)
    parser.set_defaults(run=partial(_run, _compared_links))


def _add_run_options(parser: argparse.ArgumentParser, design: argparse._ArgumentGroup) -> None:
    design.add_argument("--design-channel", metavar="CHANNEL", help="default: --channel")
    group = parser.add_argument_group("the run")
    add = group.add_argument
    add_decoder_options(add)
    snrs: JsonDict = {"type": snr_values, "metavar": "START:STOP:STEP"}
    add_snr = group.add_mutually_exclusive_group().add_argument
    add_snr("--esno-db", **snrs, help="or a list; STOP is included; default: the waterfall")
    add_snr("--ebno-db", **snrs, help="the same, per payload bit")
    add("--target-bler", type=probability, metavar="BLER", help="search for its Es/N0")
    count: JsonDict = {"type": whole_number, "metavar": "N"}
    add("--target-errors", **count, default=100, help="block errors a point (default 100)")
    add("--max-blocks", **count, default=100_000, help="most blocks a listed point (default 1e5)")
    add("--stop-below", type=probability, metavar="BLER", help="end a curve below this")
    add("--rv", type=whole_numbers, metavar="LIST", help="HARQ with these versions, such as 0,0,1")
    add("--block-fading", choices=("same", "independent"), help="Rayleigh, between HARQ's rounds")
    add_simulator_options(parser, add)


def add_decoder_options(add: AddOption) -> None:
    add("--list-size", type=whole_number, metavar="L", help="1 to 1024 (default 32)")
    add("--adaptive", action="store_true", help="try shorter lists first")
    add("--arithmetic", choices=("auto", "float32", "int16"), default="auto", help="of the decoder")


def add_ldpc_options(add: AddOption) -> None:
    add("--ldpc-decoder", choices=("compiled", "sionna"), default="compiled")
    add(
        "--ldpc-iterations",
        type=whole_number,
        metavar="N",
        help="of layered decoding, at most (default 20)",
    )


def add_simulator_options(parser: argparse.ArgumentParser, add: AddOption) -> None:
    add("--seed", type=whole_number, default=0)
    add("--store", type=output_path, metavar="FILE", help="keep the counts, to resume or extend")
    add("--workers", type=whole_number, metavar="N", help="local threads (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add_output_options(parser).add_argument("--quiet", action="store_true", help="no progress")


def _run(links_for: Callable[[argparse.Namespace], Links], options: argparse.Namespace) -> None:
    from .measuring import run, run_mcs_range

    if len(options.mcs or ()) < 2:
        run(options, list(links_for(options).values()))
        return
    if snrs := options.esno_db or options.ebno_db:
        raise ValueError(
            f"a range of --mcs searches for each Es/N0, so leave out the SNRs, got {snrs}"
        )
    mcs_entries(options)  # a wrong index is refused before the others have run
    if options.target_bler is None:
        options.target_bler = _MCS_TARGET_BLER
    run_mcs_range(options, lambda mcs: links_for(_changed(options, mcs=[mcs], in_range=True)))


def _changed(options: argparse.Namespace, **values: Any) -> argparse.Namespace:
    return argparse.Namespace(**vars(options) | values)


def _one_link(options: argparse.Namespace) -> Links:
    from ..baselines.schemes import with_harq
    from ..links.mlc import MLCLink

    if streams.has_streams(options):
        return streams.one_link(options)
    code, channel = code_from(options)
    if options.channel is None and options.code and code.channel not in (None, "awgn"):
        warnings.warn(
            f"{options.code} was designed for {code.channel}, but runs on awgn; "
            "--channel sets the channel",
            InputWarning,
            stacklevel=2,
        )
    remark_on_blocks(options, code, "the code")
    link = MLCLink(code, **decoding_from(options, code.crc_degree), channel=channel)
    return {"Es/N0 dB": with_harq(link, _harq(options, code.num_rvs))}


def _compared_links(options: argparse.Namespace) -> Links:
    from ..baselines.schemes import scheme_link

    if streams.has_streams(options):
        if options.schemes:
            refuse_shaping_beside_schemes(options)
        return streams.compared_links(options)
    iterations = iterations_from(options)
    names = _scheme_names(options)
    size, design, channel = design_from(_changed(options, shaping=None))
    links = {
        name: scheme_link(
            name,
            *size,
            channel=channel,
            **decoding_from(options, design.get("crc_degree", "CRC16")),
            ldpc_decoder=options.ldpc_decoder,
            ldpc_iterations=iterations,
            design=_design_for(options, size, name, names, design),
            harq=_harq(options, design.get("num_rvs", 1)),
            may_stay_unshaped=options.best or "in_range" in options,
        )
        for name in names
    }
    for link in links.values():
        _remark_on(options, size[2], link)
    return links


def refuse_shaping_beside_schemes(options: argparse.Namespace) -> None:
    if options.shaping:
        raise ValueError(
            "--shaping picks the shaped forms of the default schemes, so leave it out beside "
            f"--schemes {options.schemes}, and name shaped ones there"
        )


def _scheme_names(options: argparse.Namespace) -> list[str]:
    if options.schemes:
        refuse_shaping_beside_schemes(options)
        return list(dict.fromkeys(name.strip().lower() for name in options.schemes.split(",")))
    chooses = options.best or is_slot(options.channel)
    if options.shaping:
        return ["auto-shaped" if chooses else "shaped", "ldpc-shaped"]
    return ["auto" if chooses else "rf2", "ldpc-crc" if options.best else "ldpc"]


def _design_for(
    options: argparse.Namespace, size: Size, name: str, names: list[str], design: JsonDict
) -> JsonDict:
    if name.startswith("auto"):
        return with_best_scheme(options, size, design | {"shaping": name.endswith("shaped")})
    if name.startswith("ldpc") and options.best:
        return design | {"target_bler": aimed_bler(options)}
    # Beside a multilevel code, --interleave is meant for that one.
    has_levels = any(not other.startswith(("bicm", "ldpc")) for other in names)
    return design | {"interleave": False} if has_levels and name.startswith("bicm") else design


def _remark_on(options: argparse.Namespace, constellation: Any, source: "LinkSource") -> None:
    from ..links.mlc import MLCLink
    from ..simulation.simulator import link_at

    link: Any = link_at(source, 0.0)
    is_ours = isinstance(getattr(link, "link", link), MLCLink)  # HARQ wraps a link
    if is_ours:
        remark_on_blocks(options, link.reference_code, link.label)
    remark_on_labels(options, constellation, link.reference_code, None if is_ours else link.label)


def _harq(options: argparse.Namespace, num_rvs: int) -> JsonDict | None:
    is_wanted = num_rvs > 1 or options.rv or options.block_fading
    return {"rv": options.rv, "block_fading": options.block_fading} if is_wanted else None
