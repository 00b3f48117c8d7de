"""The `throughput` command: tuned loops over Es/N0."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from ..code.crc import crc_named
from ..inputs import checks
from ..inputs.json_values import JsonDict
from .best import add_best_option, best_crc_from, decoding_from, iterations_from
from .channels import add_channel_options, channel_from, is_slot
from .runs import (
    add_decoder_options,
    add_ldpc_options,
    add_simulator_options,
    refuse_shaping_beside_schemes,
)
from .values import probability, share, snr_values, whole_number

if TYPE_CHECKING:
    from ..loop.closed_loop import ClosedLoop

_RESOURCE_BLOCKS = 4
_DEADLINE = 4  # rounds
_SIZING = "sized", "repair"


def add_throughput_command(parser: argparse.ArgumentParser) -> None:
    count: JsonDict = {"type": whole_number, "metavar": "N"}
    add = parser.add_argument_group("the loop").add_argument
    add(
        "--schemes",
        metavar="LIST",
        help="a code filled for each slot: rf2, rf1, shaped; or one for each MCS: bicm, "
        "bicm-shaped, ldpc, ldpc-crc, ldpc-shaped. Each may name its own protocol, as in "
        "ldpc-crc:sized (default rf2,ldpc-crc; with --best, LDPC takes its strongest protocols)",
    )
    add("--shaping", action="store_true", help="the shaped forms of the default schemes")
    add("--report-delay", **count, default=0, help="the report's age in slots (default 0)")
    add("--predictor", metavar="NAME", help="wiener predicts the channel (default: last report)")
    add("--max-transmissions", "--harq", **count, help="of one block (default 1, or else 4)")
    add(
        "--harq-method",
        default="resend",
        help="resend a whole slot (default), a sized part of one, or repair in later payloads",
    )
    add("--feedback", default="sinr", help="sinr (default), code (one number) or cqi (4 bits)")
    add("--feedback-errors", type=share, default=0, metavar="SHARE", help="such as 0.01")
    add("--outer-loop", type=probability, metavar="BLER", help="steer the margin to it; no tuning")
    add("--retransmission-delay", **count, default=4, help="in slots (default 4)")
    add("--mcs-table", type=int, default=2, metavar="T", help="whose payloads all choose from")
    add("--num-symbols", **count, help="of the slot, in place of --resource-blocks")
    add("--crc", "--crc-degree", dest="crc_degree", help="as for compare")
    add_best_option(add)
    add_decoder_options(add)
    add_ldpc_options(add)
    add_channel_options(
        parser, f"tdl-a to tdl-e, cdl-a to cdl-e (default tdl-c, {_RESOURCE_BLOCKS} RB)"
    )
    add = parser.add_argument_group("the run").add_argument
    add("--esno-db", type=snr_values, default="0:28:4", metavar="START:STOP:STEP", help="or a list")
    add("--target-bler", type=probability, metavar="BLER", help="tune for it, not for throughput")
    add("--precision", type=probability, default=0.01, help="of a throughput (default 1%%)")
    add("--target-errors", **count, help="end a point at so many block errors")
    add("--max-blocks", **count, default=100_000, help="most blocks a point (default 1e5)")
    add_simulator_options(parser, add)
    parser.set_defaults(run=_throughput, channel="tdl-c", ebno_db=None)


def _throughput(options: argparse.Namespace) -> None:
    from .measuring import run_loops  # Numba is slow to import

    if not is_slot(options.channel):
        raise ValueError(f"--channel must be a slot such as tdl-c, got {options.channel!r}")
    if options.axis == "ebno":
        raise ValueError("--axis must be esno, since the payloads vary, got 'ebno'")
    if options.resource_blocks is None and options.num_symbols is None:
        options.resource_blocks = _RESOURCE_BLOCKS
    run_loops(options, partial(_loops, options))


def _loops(options: argparse.Namespace) -> "list[ClosedLoop]":
    from ..loop.closed_loop import ClosedLoop
    from ..loop.deadline_margins import ROUNDS_OF_A_USER
    from ..loop.schemes import CodeOptions, source_keywords

    schemes = _checked_schemes(options)
    iterations_from(options)
    slot = channel_from(options, options.channel, options.num_symbols)
    slot.check_length(options.num_symbols or slot.num_symbols)
    has_long_users = not options.outer_loop and any(harq in _SIZING for _, harq in schemes)
    loops = []
    for name, harq in schemes:
        keywords: JsonDict = _loop_keywords(options) | {"harq": harq}
        if has_long_users and harq not in _SIZING:  # so that all meet the same channels
            keywords["blocks_per_user"] = ROUNDS_OF_A_USER
        coding = _code_keywords(options, harq, slot.num_symbols)
        if options.best:
            loops.append(ClosedLoop.best(name, slot, **keywords, **coding))
        else:
            design = slot.num_symbols, CodeOptions(**coding), harq, options.max_transmissions
            loops.append(ClosedLoop(slot=slot, **source_keywords(name, *design), **keywords))
    return loops


def _checked_schemes(options: argparse.Namespace) -> list[tuple[str, str]]:
    """Each scheme with its protocol. What is wrong is refused before any code is designed."""
    from ..loop.schemes import loop_scheme
    from ..loop.stock import DEADLINES, checked_protocol

    def protocol(typed: str) -> str:
        return checks.choice("--harq-method", typed, DEADLINES)

    options.harq_method = protocol(options.harq_method)
    schemes = []
    for entry in _listed_schemes(options):
        name, _, typed = entry.partition(":")
        harq = protocol(typed or options.harq_method)
        schemes.append((loop_scheme(name, harq), harq))
    is_sizing = any(harq in _SIZING for _, harq in schemes)
    if options.target_bler is not None and (is_sizing or options.outer_loop):
        raise ValueError(
            "--target-bler must be left out beside an outer loop, repairs or sized HARQ, got "
            f"{options.target_bler}"
        )
    if options.max_transmissions is None:
        options.max_transmissions = _DEADLINE if is_sizing else 1
    for _, harq in schemes:
        checked_protocol(harq, options.max_transmissions, options.feedback)
    return list(dict.fromkeys(schemes))


def _listed_schemes(options: argparse.Namespace) -> list[str]:
    if options.schemes:
        refuse_shaping_beside_schemes(options)
        return options.schemes.split(",")
    ours, theirs = ("shaped", "ldpc-shaped") if options.shaping else ("rf2", "ldpc-crc")
    if options.harq_method == "sized":  # which a family does not take
        ours += ":resend" if options.feedback.strip().lower() == "cqi" else ":repair"
    has_rounds = options.harq_method in _SIZING or (options.max_transmissions or 1) > 1
    if not (options.best and has_rounds) or options.target_bler is not None:
        return [ours, theirs]
    # Which of the two is stronger depends on the speed.
    is_repaired = options.harq_method == "repair" or ours.endswith(":repair")
    return [ours, f"{theirs}:sized"] + [f"{theirs}:repair"] * is_repaired


def _loop_keywords(options: argparse.Namespace) -> JsonDict:
    names = "report_delay", "retransmission_delay", "max_transmissions", "feedback", "outer_loop"
    keywords = {name: getattr(options, name) for name in (*names, "predictor")}
    return keywords | {"feedback_errors": float(options.feedback_errors)}


def _code_keywords(options: argparse.Namespace, harq: str, num_symbols: int) -> JsonDict:
    """The fields of `CodeOptions`. Under --best, what is left out is chosen for each scheme."""
    keywords = {name: getattr(options, name) for name in ("mcs_table", "ldpc_decoder")}
    keywords["ldpc_iterations"] = iterations_from(options)
    if not options.best:
        usual = "24C" if harq == "repair" else "16"  # a repaired block is tried several times
        keywords["crc_degree"] = crc_named(options.crc_degree or usual)
    elif options.crc_degree or options.target_bler:
        typical = 2 * num_symbols, num_symbols, "16qam"
        keywords["crc_degree"] = best_crc_from(options, typical)
    return keywords | decoding_from(options, keywords.get("crc_degree", "CRC16"))
