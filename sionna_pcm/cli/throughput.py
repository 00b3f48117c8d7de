"""The `throughput` command: tuned loops over Es/N0."""

import argparse
from functools import partial
from typing import Any

from ..code.crc import crc_named
from .best import add_best_option, best_crc_from, decoding_from, iterations_from
from .channels import add_channel_options, channel_from, is_slot
from .runs import add_decoder_options, add_ldpc_options, add_simulator_options
from .values import probability, snr_values, whole_number

_RESOURCE_BLOCKS, _DEADLINE = 4, 4


def add_throughput_command(parser: argparse.ArgumentParser) -> None:
    count: dict[str, Any] = {"type": whole_number, "metavar": "N"}
    add = parser.add_argument_group("the loop").add_argument
    add(
        "--schemes",
        metavar="LIST",
        default="rf2,ldpc-crc",
        help="a code filled for each slot: rf2, rf1, shaped; or one for each MCS: bicm, "
        "bicm-shaped, ldpc, ldpc-crc, ldpc-shaped (default rf2,ldpc-crc)",
    )
    add("--report-delay", **count, default=0, help="the report's age in slots (default 0)")
    add("--max-transmissions", "--harq", **count, help="of one block (default 1, or 4 for repair)")
    add("--harq-method", default="resend", help="resend (default), or repair in later payloads")
    add("--feedback", default="sinr", help="sinr (default), code (one number) or cqi (4 bits)")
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


def _loops(options: argparse.Namespace) -> list[Any]:
    from ..links.loop.options import Options
    from ..simulation.loop_schemes import loop_maker, loop_scheme

    iterations = iterations_from(options)
    loop = {name: getattr(options, name) for name in ("report_delay", "retransmission_delay")}
    own = Options.checked(options.feedback, options.outer_loop, options.harq_method)
    options.harq_method, is_repair = own.harq, own.harq == "repair"
    if options.target_bler is not None and (is_repair or own.outer_loop):
        raise ValueError(
            "--target-bler must be left out beside an outer loop or repairs, got "
            f"{options.target_bler}"
        )
    if is_repair:  # a block is tried several times
        options.crc_degree = options.crc_degree or "24C"
    if options.max_transmissions is None:
        options.max_transmissions = _DEADLINE if is_repair else 1
    own.timing(options.report_delay, options.max_transmissions, options.retransmission_delay)
    names = dict.fromkeys(map(loop_scheme, options.schemes.split(",")))
    slot = channel_from(options, options.channel, options.num_symbols)
    slot.check_length(options.num_symbols or slot.num_symbols)
    passed_on = "max_transmissions", "mcs_table", "ldpc_decoder"
    keywords = {name: getattr(options, name) for name in passed_on}
    keywords |= {"any_constellation": options.best, "harq": own.harq}
    loop |= {"feedback": own.feedback, "outer_loop": own.outer_loop}
    typical = 2 * slot.num_symbols, slot.num_symbols, "16qam"
    keywords["crc_degree"] = (
        best_crc_from(options, typical) if options.best else crc_named(options.crc_degree or "16")
    )
    keywords |= decoding_from(options, keywords["crc_degree"]) | {"ldpc_iterations": iterations}
    return [loop_maker(name, slot.num_symbols, **keywords)(slot, **loop) for name in names]
