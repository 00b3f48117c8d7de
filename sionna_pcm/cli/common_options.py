"""Puts the few options that most runs need at the top of `--help`."""

import argparse

_COMMON = (
    *("rate", "constellation", "num_symbols", "mcs", "channel", "resource_blocks"),
    *("num_rx_antennas", "speed", "report_delay", "best", "shaping", "schemes", "target_bler"),
    "plot",
)
_ONLY_FOR_LOOPS = ("speed", "report_delay")
_EXAMPLES = {
    "construct": "--rate 1/2 --constellation 64qam --num-symbols 512 --plot design.png",
    "simulate": "--best --mcs 11 --num-symbols 256 --target-bler 0.01",
    "compare": "--best --mcs 11 --channel tdl-c --resource-blocks 2 --plot bler.png",
    "throughput": "--best --speed 1 --report-delay 4 --plot throughput.png",
}


def show_common_options_first(parser: argparse.ArgumentParser, command: str) -> None:
    if command not in _EXAMPLES:
        return
    parser.usage = f"%(prog)s [options]\nsuch as: %(prog)s {_EXAMPLES[command]}"
    wanted = [x for x in _COMMON if command == "throughput" or x not in _ONLY_FOR_LOOPS]
    # Options are declared beside the code that reads them, and argparse cannot move one.
    groups = parser._action_groups
    common = parser.add_argument_group("the common options")
    groups.insert(0, groups.pop())
    for name in wanted:
        for group in groups[1:]:
            for action in [known for known in group._group_actions if known.dest == name]:
                group._group_actions.remove(action)
                common._group_actions.append(action)
