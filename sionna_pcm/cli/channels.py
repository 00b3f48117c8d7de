"""The options that describe a channel."""

import argparse
from typing import Any

from .values import whole_number

_SLOT_OPTIONS = {
    "resource_blocks": "--resource-blocks",
    "num_rx_antennas": "--rx-antennas",
    "num_streams": "--streams",
    "estimation": "--estimation",
    "normalize": "--no-normalize",
    "delay_spread": "--delay-spread",
    "speed": "--speed",
}
_NAMES = "awgn (default), rayleigh, rician:K, or an OFDM slot: tdl-a to tdl-e, cdl-a to cdl-e"


def add_channel_options(parser: argparse.ArgumentParser, names: str = _NAMES) -> None:
    add = parser.add_argument_group("the channel").add_argument
    add("--channel", help=names)
    for name, metavar, kind, meaning in (
        ("resource_blocks", "N", whole_number, "of the slot; sets --num-symbols to 156 N"),
        ("num_rx_antennas", "N", whole_number, "default 1"),
        ("num_streams", "N", whole_number, "each with its own block (default 1)"),
        ("estimation", "ls|known", str, "default ls"),
        ("delay_spread", "SECONDS", float, "default 300e-9"),
        ("speed", "M/S", float, "default 1"),
    ):
        add(_SLOT_OPTIONS[name], dest=name, metavar=metavar, type=kind, help=meaning)
    add(
        "--no-normalize",
        dest="normalize",
        action="store_false",
        default=None,
        help="keep each slot's own mean gain",
    )


def channel_from(options: argparse.Namespace, name: str | None, num_symbols: int | None) -> Any:
    """A name for AWGN or i.i.d. fading, or an `OFDMSlot`."""
    typed = {key: value for key in _SLOT_OPTIONS if (value := getattr(options, key)) is not None}
    if not is_slot(name):
        if typed and not any(map(is_slot, (options.channel, vars(options).get("design_channel")))):
            raise ValueError(
                f"{_SLOT_OPTIONS[next(iter(typed))]} needs a slot such as --channel tdl-c, "
                f"got {name or 'awgn'!r}"
            )
        return name or "awgn"
    from ..channels.slots.ofdm_slot import OFDMSlot
    from ..channels.slots.slot_settings import DATA_SYMBOLS, SUBCARRIERS

    if "resource_blocks" not in typed:
        if not num_symbols or num_symbols % (SUBCARRIERS * DATA_SYMBOLS):
            raise ValueError(f"--channel {name} needs --resource-blocks")
        typed["resource_blocks"] = num_symbols // (SUBCARRIERS * DATA_SYMBOLS)
    return OFDMSlot(name, **typed)


def is_slot(name: str | None) -> bool:
    return (name or "").strip().lower().startswith(("tdl", "cdl"))
