"""HARQ that extends the code, after Ma et al. (arXiv 1708.09679).

A version sends either the first codeword c, or c + v, where v carries copies of c's weakest bits.
Together the two are a polar codeword of twice the length, and each is a codeword on its own.
"""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..code.crc import check_matrix
from ..code.layout import Layout, layout_of, on_codeword, without_bits
from ..code.mlc_code import MLCPolarCode, changed
from ..code.retransmission import RETRANSMISSION_CRC, adds_copies
from .backend import Backend
from .block_tables import SharedTables
from .decision_checks import unless_silent, with_exact_codewords
from .llrs import box_plus
from .ops import ArrayOps, State, Tensor, take_or_zero
from .polar import parity
from .received import Received, codeword_llrs


class _Tables(NamedTuple):
    versions: list[Layout]  # as each is sent
    alone: tuple[Layout, Layout]  # c, and c + v
    copies: Layout  # v
    remaining: Layout  # c, once the copied bits are known
    sources: np.ndarray
    # [k]: for each payload bit, the bit of v's message that is added to it, or else their count.
    added: np.ndarray
    # [k]: where each payload bit lies among the copied bits and then the remaining ones.
    places: np.ndarray


def version(ops: ArrayOps, code: MLCPolarCode, bits: Tensor, rv: int) -> tuple[Layout, Tensor]:
    """The layout of a version, and the payload that it encodes."""
    tables = _tables_of(code)
    return tables.versions[rv], _toggled(ops, tables, bits) if adds_copies(rv) else bits


def decode(backend: Backend, code: MLCPolarCode, versions: dict[int, Received]) -> State:
    """The long codeword first, and then each half alone, in case the other has faded."""
    ops = backend.ops
    tables = _tables_of(code)
    sums: dict[bool, Tensor] = {}
    for rv, received in versions.items():
        layout = tables.versions[rv]
        has_copies = adds_copies(rv) and len(tables.sources) > 0
        llr = codeword_llrs(ops, layout, backend.demap(layout, received))
        sums[has_copies] = sums.get(has_copies, 0.0) + llr
    attempts = [(_decode_both, sums[False], sums[True])] if len(sums) == 2 else []
    attempts += [(partial(_decode_alone, has_copies=key), llr) for key, llr in sums.items()]  # type: ignore[misc]
    (first, inputs), *others = [
        (partial(attempt, rung, tables), inputs)
        for rung in backend.rungs
        for attempt, *inputs in attempts
    ]
    decided = first(*inputs)
    for attempt, inputs in others:
        decided = backend.retry(decided, attempt, *inputs)
    return _amended(backend, tables, versions, decided)


def _decode_both(backend: Backend, tables: _Tables, plain: Tensor, summed: Tensor) -> State:
    ops, places = backend.ops, tables.places
    difference = Received("llr", (-box_plus(ops, plain, summed),))
    copies, found = backend.decode(tables.copies, difference, None)
    signs = 1 - 2 * ops.floats(backend.encode(tables.copies, copies))
    known = take_or_zero(ops, copies, np.minimum(places, len(tables.sources)))
    rest, passed = backend.decode(
        tables.remaining,
        Received("llr", (plain + signs * summed,)),
        backend.encode(tables.alone[0], known),
    )
    return ops.floats(ops.take(ops.concat([copies, rest]), ops.ints(places))), found & passed


def _decode_alone(backend: Backend, tables: _Tables, llr: Tensor, has_copies: bool) -> State:
    bits, passed = backend.decode(tables.alone[has_copies], Received("llr", (llr,)), None)
    return _toggled(backend.ops, tables, bits) if has_copies else backend.ops.floats(bits), passed


def _amended(
    backend: Backend, tables: _Tables, versions: dict[int, Received], decided: State
) -> State:
    """Applies what LLRs no longer show: silence in all versions, or an exact codeword in one."""
    ops = backend.ops
    first = SharedTables(ops, tables.versions[0])
    heard = [unless_silent(first, x, decided)[1] for x in versions.values()]
    decided = decided[0], sum(map(ops.floats, heard)) > 0

    def read(rv: int, bits: Tensor, passed: Tensor, *parts: Tensor) -> State:
        own = SharedTables(ops, tables.versions[rv])
        received = Received("symbols", parts)
        word, is_exact = with_exact_codewords(own, received, None, (bits, passed))
        word = _toggled(ops, tables, word) if adds_copies(rv) else word
        return ops.where(is_exact[:, None], word, bits), is_exact

    for rv, received in versions.items():
        if received.kind == "symbols":
            decided = backend.retry(decided, partial(read, rv), *decided, *received.parts)
    return decided


def _toggled(ops: ArrayOps, tables: _Tables, bits: Tensor) -> Tensor:
    """From the payload of c to that of c + v, or back: v leaves the copied bits as they are."""
    bits = ops.floats(bits)
    count = len(tables.sources)
    if not count:
        return bits
    copies = ops.take(bits, ops.ints(tables.sources))
    crc = parity(ops, copies, ops.floats(tables.copies.check_matrix[:count]))
    return abs(bits - take_or_zero(ops, ops.concat([copies, crc]), tables.added))


@lru_cache(maxsize=64)
def _tables_of(code: MLCPolarCode) -> _Tables:
    assert code.extension is not None
    sources, positions, interleavers = code.extension
    first, count = layout_of(code), len(sources)
    plain = on_codeword(first)
    targets = np.searchsorted(code.info_positions[0], positions)
    own_checks = check_matrix(RETRANSMISSION_CRC if count else None, count)
    # v is linear in the copied bits, so c + v has a CRC of its own.
    checks = first.check_matrix.copy()
    covered = first.check_matrix[targets]
    checks[sources] ^= covered[:count] ^ own_checks[:count] @ covered[count:] & 1
    versions = [first]
    for rv, interleaver in enumerate(interleavers, 1):
        layout = layout_of(changed(code, interleaver=interleaver))
        versions.append(replace(layout, check_matrix=checks) if adds_copies(rv) else layout)
    unfrozen = np.zeros_like(first.unfrozen)
    added = np.full(len(first.message), len(targets))
    unfrozen.flat[first.message[targets]], added[targets] = True, np.arange(len(targets))
    return _Tables(
        versions,
        (plain, replace(plain, check_matrix=checks)),
        replace(plain, unfrozen=unfrozen, message=first.message[targets], check_matrix=own_checks),
        without_bits(plain, np.isin(np.arange(code.k), sources)),
        sources,
        added[: code.k],
        np.argsort(np.r_[sources, np.delete(np.arange(code.k), sources)]),
    )
