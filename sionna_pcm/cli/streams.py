"""`--cancelling`: one payload on all streams of a slot."""

import argparse
import json
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ..code.crc import crc_named
from ..code.stream_code import StreamCode
from ..inputs import checks
from ..inputs.json_values import JsonDict
from .best import aimed_bler, decoding_from, iterations_from
from .channels import channel_from, is_slot
from .output import say
from .saved_code import is_stream_code, saved_code
from .values import refuse_typed, share

if TYPE_CHECKING:
    from ..links.base import Link

_OURS = "auto", "mlc", "bicm"
_RIVALS = {"lmmse": "lmmse", "ep": "ep", "kbest": "kbest", "ldpc": "cancelling"}
_SCHEMES = *_OURS, *_RIVALS, *(f"{name}-shaped" for name in (*_OURS, "ldpc"))
_PASSED_ON = "method", "labeling", "parity_bits", "constellation", "scheme", "shaping"
_REFUSED = (
    *("rate", "num_symbols", "mcs", "mcs_table", "sequence", "design_esno_db", "interleave"),
    *("num_rvs", "harq", "positions", "precoder", "rv", "block_fading"),
)


def add_stream_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("streams as levels").add_argument
    add(
        "--cancelling",
        action="store_true",
        help="one payload of --k bits on all --streams of the slot. compare then takes the schemes "
        "auto, mlc, bicm and ldpc (a code on each stream; each also as NAME-shaped), and lmmse, ep "
        "and kbest (5G behind that detector); by default auto,lmmse,ep,ldpc",
    )
    add("--bits-a-vector", type=share, metavar="B", help="for --k; it implies --cancelling")


def has_streams(options: argparse.Namespace) -> bool:
    return options.cancelling or options.bits_a_vector is not None or is_stream_code(options)


def construct_command(options: argparse.Namespace) -> None:
    code = _code_from(options, None if options.code else _slot_from(options))
    if options.save:
        code.save(options.save)
    text = "\n".join(filter(None, [str(code), code.reason and f"Chosen: {code.reason}"]))
    say(json.dumps(_summary(code), indent=1) if options.json else text)
    if options.plot:
        code.plot(options.plot)


def one_link(options: argparse.Namespace) -> "dict[str, Link]":
    return {"Es/N0 dB": _our_link(options, _slot_from(options))}


def compared_links(options: argparse.Namespace) -> "dict[str, Link]":
    from ..baselines.mimo.link import LDPCStreamLink

    slot = _slot_from(options)
    shaped = "-shaped" if options.shaping else ""
    typed = options.schemes or f"auto{shaped},lmmse,ep,ldpc{shaped}"
    names = [checks.choice("--schemes", name, _SCHEMES) for name in typed.split(",")]
    k = _payload(options, slot)
    links: dict[str, Link] = {}
    for name in dict.fromkeys(names):
        scheme = name.removesuffix("-shaped")
        shaping = name != scheme
        if scheme in _OURS:
            design = vars(options) | {"scheme": scheme, "shaping": shaping, "code": None}
            label = None if scheme == "auto" else f"Polar streams, {name}"
            links[name] = _our_link(argparse.Namespace(**design), slot, label)
        else:
            links[name] = LDPCStreamLink(
                k,
                slot,
                _RIVALS[scheme],
                shaping=shaping,
                constellation=options.constellation,
                crc_degree=_crc(options, k, slot),
                num_iter=iterations_from(options),
                target_bler=aimed_bler(options),
            )
    return links


def _our_link(options: argparse.Namespace, slot: Any, label: str | None = None) -> "Link":
    from ..links.streams import StreamLink

    code = _code_from(options, slot)
    decoding = decoding_from(options, code._sent_codes[0].crc_degree)
    return StreamLink(code, slot, **decoding, label=label)


def _slot_from(options: argparse.Namespace) -> Any:
    refuse_typed(options, _REFUSED, "streams have a code each")
    if vars(options).get("ldpc_decoder", "compiled") != "compiled":
        raise ValueError("--ldpc-decoder must be compiled for streams, got 'sionna'")
    if not is_slot(options.channel):
        raise ValueError(
            "streams need a slot such as --channel tdl-c --resource-blocks 4 --streams 2 "
            f"--rx-antennas 2, got {options.channel or 'awgn'!r}"
        )
    return channel_from(options, options.channel, None)


def _code_from(options: argparse.Namespace, slot: Any) -> StreamCode:
    from ..construction.streams.design import construct_streams

    if options.code:
        design = *_PASSED_ON, "k", "bits_a_vector", "crc_degree", "design_bler", "design_channel"
        refuse_typed(options, (*design, *_REFUSED), "--code fixes the design")
        return saved_code(options, StreamCode)
    k = _payload(options, slot)
    typed = {name: x for name in _PASSED_ON if (x := vars(options).get(name)) is not None}
    typed |= {"crc_degree": _crc(options, k, slot), "target_bler": aimed_bler(options)}
    if other := vars(options).get("design_channel"):
        slot = channel_from(options, other, None)
    return construct_streams(k, slot.num_symbols, options.num_streams or 1, channel=slot, **typed)


def _payload(options: argparse.Namespace, slot: Any) -> int:
    bits: Fraction | None = options.bits_a_vector
    if (options.k is None) == (bits is None):
        raise ValueError("give either --k or --bits-a-vector for streams")
    return options.k if bits is None else int(bits * slot.num_symbols)


def _crc(options: argparse.Namespace, k: int, slot: Any) -> str | None:
    from ..links.streams import stream_crc

    if options.crc_degree is not None:
        return crc_named(options.crc_degree)
    return stream_crc(k, slot, aimed_bler(options), "auto") if options.best else "CRC16"


def _summary(code: StreamCode) -> JsonDict:
    names = "k", "scheme", "num_bits_per_symbol", "level_sizes", "shaping_sizes", "crc_degree"
    streams = [stream and {name: getattr(stream, name) for name in names} for stream in code.codes]
    whole = "k", "num_symbols", "num_streams", "cycling", "reason"
    return {name: getattr(code, name) for name in whole} | {"streams": streams}
