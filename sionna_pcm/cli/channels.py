"""The options that describe a channel."""

import argparse
from typing import Any

from .values import whole_number, whole_numbers

_SLOT_OPTIONS = {
    "resource_blocks": "--resource-blocks",
    "num_rx_antennas": "--rx-antennas",
    "num_streams": "--streams",
    "num_tx_antennas": "--tx-antennas",
    "precoding": "--precoding",
    "estimation": "--estimation",
    "pilot_symbols": "--pilot-symbols",
    "normalize": "--no-normalize",
    "delay_spread": "--delay-spread",
    "speed": "--speed",
}
_NAMES = "awgn (default), rayleigh, rician:K, or an OFDM slot: tdl-a to tdl-e, cdl-a to cdl-e"
_NAMES += ", tdl-a30, tdl-b100, tdl-c300"


def add_channel_options(parser: argparse.ArgumentParser, names: str = _NAMES) -> None:
    add = parser.add_argument_group("the channel").add_argument
    add("--channel", help=names)
    for name, metavar, kind, meaning in (
        (
            "resource_blocks",
            "N",
            whole_number,
            "of the slot; with one pilot symbol, 156 symbols each",
        ),
        ("num_rx_antennas", "N", whole_number, "default 1"),
        ("num_streams", "N", whole_number, "each with its own block (default 1)"),
        ("num_tx_antennas", "N", whole_number, "default: one for each stream"),
        ("precoding", "NAME", str, "wideband: send on each slot's strongest eigenvectors"),
        ("estimation", "NAME", str, "ls (default), linear, lmmse or known"),
        ("pilot_symbols", "LIST", whole_numbers, "one to four, such as 2,11 (default 2)"),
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
    from ..channels.slots.ofdm_slot import OFDMSlot, check_pilots
    from ..channels.slots.slot_settings import DEFAULT_PILOTS, SUBCARRIERS, SYMBOLS

    if "resource_blocks" not in typed:
        size = SUBCARRIERS * (
            SYMBOLS - len(check_pilots(typed.get("pilot_symbols", DEFAULT_PILOTS)))
        )
        if not num_symbols or num_symbols % size:
            raise ValueError(f"--channel {name} needs --resource-blocks")
        typed["resource_blocks"] = num_symbols // size
    return OFDMSlot(name, **typed)


def is_slot(name: str | None) -> bool:
    return (name or "").strip().lower().startswith(("tdl", "cdl"))
