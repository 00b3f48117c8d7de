"""A whole code of one scheme: its blocks, their shaping, and their retransmissions."""

from contextlib import suppress
from functools import cache, partial

import numpy as np

from ..code.crc import crc_length
from ..code.family import block_lengths
from ..code.mlc_code import MLCPolarCode, changed, joined
from ..inputs import checks
from .bicm import BitInterleavedDesign
from .block_design import NoRoom
from .energy import with_all_points
from .harq.extension import with_extension
from .harq.freezing import with_freezing
from .multilevel import MultilevelDesign
from .settings import Settings
from .shaping import best_shaping
from .trials.shaped_rounds import pays_over_rounds


def assemble(settings: Settings, k: int, num_symbols: int) -> MLCPolarCode:
    kind = MultilevelDesign if settings.scheme == "mlc" else BitInterleavedDesign
    sizes = block_sizes(settings, k, num_symbols)

    def build(nu: float, points: np.ndarray) -> MLCPolarCode:
        @cache
        def block(payload: int, length: int) -> MLCPolarCode:
            design = partial(kind, num_symbols=length, slot_symbols=num_symbols)
            if (first := design(settings).code(payload, nu)) is None:
                raise NoRoom
            first = changed(first, points=points) if nu else with_all_points(first)
            if settings.num_rvs == 1:
                return first
            if settings.harq == "extension":
                return with_extension(first, settings, num_symbols)
            return with_freezing(first, design, settings)

        blocks = [block(*size) for size in sizes]
        return blocks[0] if len(blocks) == 1 else joined(blocks, k)

    payload, length = sizes[0]
    design = kind(settings, length, num_symbols)
    plain = cache(partial(build, 0.0, settings.points))
    if settings.shaping and (shaping := best_shaping(design, payload)):
        with suppress(NoRoom):
            shaped = build(*shaping)
            if settings.num_rvs == 1 or pays_over_rounds(settings, shaped, plain()):
                return shaped
    return plain()


def block_sizes(settings: Settings, k: int, num_symbols: int) -> list[tuple[int, int]]:
    """The payload and the symbols of each block: as few as the limits allow, nearly equal."""
    m = settings.num_levels
    crc_bits = crc_length(settings.crc_degree)
    longest = checks.MAX_BLOCK_SYMBOLS
    longest = longest if settings.scheme == "mlc" else min(longest, checks.MAX_BLOCK_BITS // m)
    count = len(lengths := np.array(block_lengths(num_symbols, longest)))
    parity_bits = 0 if settings.parity_bits == "auto" else int(settings.parity_bits)
    added = crc_bits + parity_bits
    if k + count * added > m * num_symbols:
        others = f" and {count * parity_bits} parity_bits" if parity_bits else ""
        raise ValueError(
            f"k plus {count * crc_bits} CRC bits{others} must be at most the {m * num_symbols} "
            f"coded bits of {num_symbols} symbols, got k={k}"
        )
    if count == 1:
        return [(checks.integer("k", k, settings.num_rvs), num_symbols)]
    # Zeros fill up a payload that is too short to give every block and version a bit.
    total = max(k, count * (settings.num_rvs + 1)) + count * added
    totals = total * lengths // num_symbols
    totals[: total - totals.sum()] += 1
    return list(zip((totals - added).tolist(), lengths.tolist(), strict=True))
