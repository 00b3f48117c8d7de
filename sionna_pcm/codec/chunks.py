"""Cuts a batch into chunks that stay in the cache, give every thread some, and fill vectors."""

from collections.abc import Callable

from ..threads import for_each_chunk

_CHUNK_VALUES = 1 << 18
_CHUNKS_PER_THREAD = 4
# Slow chunks may be smaller, so that threads end together even on cores of unequal speed.
_SLOW_CHUNKS_PER_THREAD = 16
_SLOW_CHUNK_VALUES = 1 << 15


def in_chunks(
    work: Callable[[slice], None],
    blocks: int,
    values_a_block: int,
    threads: int,
    blocks_a_vector: int,
    is_slow: bool = False,
) -> None:
    rows = _CHUNK_VALUES // values_a_block
    if threads > 1:
        rows = min(rows, blocks // (_CHUNKS_PER_THREAD * threads))
    if threads > 1 and is_slow:
        share = blocks // (_SLOW_CHUNKS_PER_THREAD * threads)
        rows = min(rows, max(share, _SLOW_CHUNK_VALUES // values_a_block))
    for_each_chunk(work, blocks, max(rows - rows % blocks_a_vector, blocks_a_vector), threads)
