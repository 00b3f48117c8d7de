"""A code as JSON values, and back.

A field that has its default is left out, so that fingerprints stay as they were. The blocks and
retransmissions inside a code take their points and `nu` from it.
"""

from itertools import groupby
from typing import Any

import numpy as np

from ...inputs import checks
from ...inputs.json_values import JsonDict
from ..parity_bits import ParityBits
from ..rate_matching import RateMatching
from ..retransmission import RETRANSMISSION_CRC, Extension, Retransmission
from ..shaping import Shaping

_MOST_BLOCKS = 1024


def definition(code: Any) -> JsonDict:
    """Everything that decides the symbols."""
    shared = {
        "crc_degree": code.crc_degree,
        "points": [[point.real + 0.0, point.imag + 0.0] for point in code.points.tolist()],
    } | ({} if code.scheme == "mlc" else {"scheme": code.scheme})
    if code.num_blocks == 1:
        own = _own_fields(code)
    else:
        runs = [[len(list(run)), _own_fields(block)] for block, run in groupby(code.blocks)]
        own = {"k": code.k, "num_symbols": code.num_symbols, "blocks": runs, "shaping": {}}
        own |= {"concatenated": True} if code.concatenated else {}
    return shared | own | {"shaping": code.shaping and own["shaping"] | {"nu": code.shaping.nu}}


def block_from(kind: type, fields: JsonDict) -> Any:
    points = [complex(*point) for point in fields["points"]]
    bits = len(points).bit_length() - 1 if fields.get("scheme") == "bicm" else 1
    arguments = {
        "points": points,
        "shaping": fields["shaping"] and Shaping(**fields["shaping"]),
        "extension": Extension(*fields["extension"]) if "extension" in fields else None,
        "parities": ParityBits(**fields["parities"]) if "parities" in fields else None,
        "rate_matching": [
            RateMatching(bits * fields["num_symbols"], *level) for level in fields["rate_matching"]
        ],
        "retransmissions": [
            Retransmission(
                _inner_block(kind, inner | {"crc_degree": RETRANSMISSION_CRC}, fields), sources
            )
            for sources, inner in fields.get("retransmissions", ())
        ],
    }
    return kind(**fields | arguments)


def blocks_from(kind: type, fields: JsonDict) -> list[Any]:
    counts = [checks.integer("blocks", count, 1) for count, _ in fields["blocks"]]
    checks.integer("blocks", sum(counts), 2, _MOST_BLOCKS)
    return [
        block
        for count, inner in fields["blocks"]
        for block in [_inner_block(kind, inner, fields)] * count
    ]


def _own_fields(code: Any) -> JsonDict:
    extension = code.extension
    scrambling = code.scrambling
    parities = code.parities
    optional = {
        "retransmissions": [
            [own.tolist(), _own_fields(inner)] for inner, own in code.retransmissions
        ],
        "extension": extension and [np.asarray(part).tolist() for part in extension],
        "scrambling": None if scrambling is None else scrambling.tolist(),
        "parities": parities
        and {
            "positions": [level.tolist() for level in parities.positions],
            "read": parities.read.tolist(),
            "write": parities.write.tolist(),
        },
        "precoder": code.precoder,
        "masked_bits": code.masked_bits,
        "input_order": None if code.input_order is None else code.input_order.tolist(),
    }
    return {
        "num_symbols": code.num_symbols,
        "info_positions": [level.tolist() for level in code.info_positions],
        "rate_matching": [[level.mother_length, level.mode] for level in code.rate_matching],
        "interleaver": None if code.interleaver is None else code.interleaver.tolist(),
        "shaping": code.shaping
        and {
            "positions": [level.tolist() for level in code.shaping.positions],
            "list_size": code.shaping.list_size,
        },
    } | {name: value for name, value in optional.items() if value}


def _inner_block(kind: type, own: JsonDict, outer: JsonDict) -> Any:
    shared = ("crc_degree", "points", "scheme", "method", "channel", "design_esno_db")
    shaping = own["shaping"] and own["shaping"] | {"nu": outer["shaping"]["nu"]}
    return block_from(
        kind, {n: outer[n] for n in shared if n in outer} | own | {"shaping": shaping}
    )
