"""A whole code of one scheme: its blocks, their shaping, and their retransmissions."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ..code.crc import crc_length
from ..code.mlc_code import MLCPolarCode, changed, joined
from ..code.retransmission import RETRANSMISSION_CRC, Retransmission
from ..inputs import checks
from .bicm import BitInterleavedDesign
from .block_design import BlockDesign
from .multilevel import MultilevelDesign
from .settings import Settings
from .shaping import best_shaping

# At the low rates of retransmissions, RF-II measures best with this small a back-off.
_RETRANSMISSION_BLER = 0.3


class _NoRoom(Exception):
    """The shaping bits do not fit into one of the blocks."""


def assemble(settings: Settings, k: int, num_symbols: int) -> MLCPolarCode:
    kind = MultilevelDesign if settings.scheme == "mlc" else BitInterleavedDesign
    sizes = block_sizes(settings, k, num_symbols)

    def build(nu: float, points: np.ndarray) -> MLCPolarCode:
        @cache
        def block(payload: int, length: int) -> MLCPolarCode:
            design = partial(kind, num_symbols=length, slot_symbols=num_symbols)
            return _with_retransmissions(design, settings, payload, nu, points)

        blocks = [block(*size) for size in sizes]
        return blocks[0] if len(blocks) == 1 else joined(blocks, k)

    payload, length = sizes[0]
    if settings.shaping and (shaping := best_shaping(kind(settings, length, num_symbols), payload)):
        with suppress(_NoRoom):
            return build(*shaping)
    return build(0.0, settings.points)


def block_sizes(settings: Settings, k: int, num_symbols: int) -> list[tuple[int, int]]:
    """The payload and the symbols of each block: as few as the limits allow, nearly equal."""
    m, crc_bits = settings.num_levels, crc_length(settings.crc_degree)
    longest = checks.MAX_BLOCK_SYMBOLS
    longest = longest if settings.scheme == "mlc" else min(longest, checks.MAX_BLOCK_BITS // m)
    count = -(-num_symbols // longest)
    if k + count * crc_bits > m * num_symbols:
        raise ValueError(
            f"k plus {count * crc_bits} CRC bits must be at most the {m * num_symbols} "
            f"coded bits of {num_symbols} symbols, got k={k}"
        )
    if count == 1:
        return [(checks.integer("k", k, settings.num_rvs), num_symbols)]
    lengths = num_symbols // count + (np.arange(count) < num_symbols % count)
    # Zeros fill up a payload that is too short to give every block and version a bit.
    total = max(k, count * (settings.num_rvs + 1)) + count * crc_bits
    totals = total * lengths // num_symbols
    totals[: total - totals.sum()] += 1
    return list(zip((totals - crc_bits).tolist(), lengths.tolist(), strict=True))


def _with_retransmissions(
    design: Callable[[Settings], BlockDesign],
    settings: Settings,
    k: int,
    nu: float,
    points: np.ndarray,
) -> MLCPolarCode:
    """Incremental freezing: transmission t takes over bits until all t hold equally many."""

    def code(own: BlockDesign, payload: int) -> MLCPolarCode:
        if (designed := own.code(payload, nu)) is None:
            raise _NoRoom
        return changed(designed, points=points) if nu else designed

    first = code(design(settings), k)
    if settings.num_rvs == 1:
        return first
    changes = {"design_esno_db": None, "target_bler": _RETRANSMISSION_BLER}
    lower = design(settings.but(crc_degree=RETRANSMISSION_CRC, **changes))
    # The first transmission has the longer CRC, so it holds as many payload bits less.
    extra = crc_length(settings.crc_degree) - lower.crc_bits
    sent, held = [Retransmission(first, np.arange(k))], [np.arange(k)]
    for count in range(2, settings.num_rvs + 1):
        own = max((k + extra + count - 1) // count - extra, 1)
        shares, handed = [own, *((k - own + np.arange(count - 1)[::-1]) // (count - 1))], []
        for i, (part, sources) in enumerate(sent):
            weakness = lower.weakness(part, int(shares[i]) + extra * (i == 0))
            by_weakness = held[i][np.argsort(weakness[held[i]], kind="stable")]
            held[i] = by_weakness[: shares[i]]
            handed.append(sources[by_weakness[shares[i] :]])
        sources = checks.read_only(np.sort(np.concatenate(handed)))
        sent.append(Retransmission(code(lower, len(sources)), sources))
        held.append(np.arange(len(sources)))
    return changed(first, retransmissions=tuple(sent[1:]))
