"""The `simulate` and `compare` commands. Numba and Matplotlib load only once a run starts."""

import argparse
import warnings
from typing import Any

from ..inputs import checks
from .channels import is_slot
from .design import add_design_options, code_from, design_from
from .output import add_output_options
from .remarks import remark_on_blocks, remark_on_labels
from .values import output_path, probability, snr_values, whole_number


def add_simulate_command(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser, add_design_options(parser))
    parser.set_defaults(run=_simulate)


def add_compare_command(parser: argparse.ArgumentParser) -> None:
    _add_run_options(parser, add_design_options(parser, one_code=False))
    add = parser.add_argument_group("the comparison").add_argument
    add(
        "--schemes",
        metavar="LIST",
        help="any of rf1, rf2, ga, shaped, bicm, bicm-shaped, auto, auto-shaped, bicm-polar, ldpc, "
        "ldpc-crc, ldpc-shaped (default rf2,ldpc; on an OFDM slot auto,ldpc)",
    )
    add_ldpc_options(add)
    parser.set_defaults(run=_compare)


def _add_run_options(parser: argparse.ArgumentParser, design: Any) -> None:
    design.add_argument("--design-channel", metavar="CHANNEL", help="default: --channel")
    group = parser.add_argument_group("the run")
    add = group.add_argument
    add_decoder_options(add)
    snrs: dict[str, Any] = {"type": snr_values, "metavar": "START:STOP:STEP"}
    add_snr = group.add_mutually_exclusive_group().add_argument
    add_snr("--esno-db", **snrs, help="or a list; STOP is included; default: the waterfall")
    add_snr("--ebno-db", **snrs, help="the same, per payload bit")
    add("--target-bler", type=probability, metavar="BLER", help="search for its Es/N0")
    count: dict[str, Any] = {"type": whole_number, "metavar": "N"}
    add("--target-errors", **count, default=100, help="block errors a point (default 100)")
    add("--max-blocks", **count, default=100_000, help="most blocks a listed point (default 1e5)")
    add("--stop-below", type=probability, metavar="BLER", help="end a curve below this")
    add("--rv", type=_versions, metavar="LIST", help="HARQ with these versions, such as 0,0,1")
    add("--block-fading", choices=("same", "independent"), help="Rayleigh, between HARQ's rounds")
    add_simulator_options(parser, add)


def add_decoder_options(add: Any) -> None:
    add("--list-size", type=whole_number, default=32, metavar="L", help="1 to 1024 (default 32)")
    add("--adaptive", action="store_true", help="try shorter lists first")


def add_ldpc_options(add: Any) -> None:
    add("--ldpc-decoder", choices=("compiled", "sionna"), default="compiled")
    add(
        "--ldpc-iterations",
        type=whole_number,
        default=20,
        metavar="N",
        help="of layered decoding, at most (default 20)",
    )


def add_simulator_options(parser: argparse.ArgumentParser, add: Any) -> None:
    add("--seed", type=whole_number, default=0)
    add("--store", type=output_path, metavar="FILE", help="keep the counts, to resume or extend")
    add("--workers", type=whole_number, metavar="N", help="local threads (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add_output_options(parser).add_argument("--quiet", action="store_true", help="no progress")


def _simulate(options: argparse.Namespace) -> None:
    from ..links.mlc import MLCLink
    from ..simulation.schemes import with_harq
    from .measuring import run

    code, channel = code_from(options)
    if options.channel is None and options.code and code.channel not in (None, "awgn"):
        warnings.warn(
            f"{options.code} was designed for {code.channel}, but runs on awgn; "
            "--channel sets the channel",
            stacklevel=2,
        )
    remark_on_blocks(options, code, "the code")
    decoder: dict[str, Any] = {"list_size": options.list_size, "adaptive": options.adaptive}
    run(
        options,
        [with_harq(MLCLink(code, **decoder, channel=channel), _harq(options, code.num_rvs))],
    )


def _compare(options: argparse.Namespace) -> None:
    from ..baselines.ldpc import MOST_ITERATIONS
    from ..simulation.schemes import scheme_link
    from .measuring import run

    checks.integer("--ldpc-iterations", options.ldpc_iterations, 1, MOST_ITERATIONS)
    size, design, channel = design_from(options)
    schemes = options.schemes or ("auto,ldpc" if is_slot(options.channel) else "rf2,ldpc")
    names = [name.strip().lower() for name in dict.fromkeys(schemes.split(","))]
    links = [
        scheme_link(
            name,
            *size,
            channel=channel,
            list_size=options.list_size,
            adaptive=options.adaptive,
            ldpc_decoder=options.ldpc_decoder,
            ldpc_iterations=options.ldpc_iterations,
            design=_design_for(name, names, design),
            harq=_harq(options, design.get("num_rvs", 1)),
        )
        for name in names
    ]
    for link in links:
        _remark_on(options, size[2], link)
    run(options, links)


def _design_for(name: str, names: list[str], design: dict[str, Any]) -> dict[str, Any]:
    """Beside a multilevel code, --interleave is meant for that one."""
    has_levels = any(not other.startswith(("bicm", "ldpc")) for other in names)
    return design | {"interleave": False} if has_levels and name.startswith("bicm") else design


def _remark_on(options: argparse.Namespace, constellation: Any, source: Any) -> None:
    from ..links.mlc import MLCLink
    from ..simulation.simulator import link_at

    link: Any = link_at(source, 0.0)
    is_ours = isinstance(getattr(link, "link", link), MLCLink)  # HARQ wraps a link
    if is_ours:
        remark_on_blocks(options, link.reference_code, link.label)
    remark_on_labels(options, constellation, link.reference_code, None if is_ours else link.label)


def _harq(options: argparse.Namespace, num_rvs: int) -> dict[str, Any] | None:
    is_wanted = num_rvs > 1 or options.rv or options.block_fading
    return {"rv": options.rv, "block_fading": options.block_fading} if is_wanted else None


def _versions(text: str) -> list[int]:
    return list(map(whole_number, text.split(",")))
