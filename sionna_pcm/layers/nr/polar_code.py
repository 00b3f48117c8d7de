"""The binary polar codes of Sionna's encoders, as index tables for the list decoder."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...code.crc import check_crc_degree, check_matrix, crc_length
from ...code.layout import BIT, SHORTEST_MOTHER, Layout
from ...inputs import checks


class BinaryCode(NamedTuple):
    """Holds only JSON values, so that an exported program can carry it."""

    mother_length: int
    message: tuple[int, ...]  # the input positions of the payload, then of the CRC
    sent: tuple[int, ...]  # the codeword position of each coded bit
    crc_degree: str | None
    # The result is every unfrozen input in ascending position, instead of the payload.
    returns_inputs: bool


def code_of_encoder(encoder: Any) -> BinaryCode:
    """What this `Polar5GEncoder` sends. Its own tables count, also where TS 38.212 differs."""
    message = checks.as_array(encoder.info_pos)
    if encoder._ind_input_int is not None:
        message = message[np.argsort(encoder._ind_input_int)]
    return BinaryCode(
        int(encoder.n_polar),
        tuple(message.tolist()),
        tuple(encoder._ind_rate_matching.tolist()),
        encoder.enc_crc.crc_degree,
        returns_inputs=False,
    )


def code_of_positions(frozen_pos: Any, n: Any, crc_degree: Any, ind_iil_inv: Any) -> BinaryCode:
    """What `PolarEncoder(frozen_pos, n)` sends."""
    is_whole = isinstance(n, float) and n.is_integer()  # Sionna takes 64.0
    n = checks.integer("n", int(n) if is_whole else n, 1, checks.MAX_BLOCK_BITS)
    if n.bit_count() != 1:
        raise ValueError(f"n must be a power of 2, got {n}")
    frozen = checks.integers("frozen_pos", frozen_pos)
    crc_degree = check_crc_degree(crc_degree)
    message = np.setdiff1d(np.arange(n), frozen)
    if len(message) + len(frozen) != n:
        raise ValueError(
            f"frozen_pos must hold distinct positions from 0 to {n - 1}, "
            f"got {checks.show(frozen.tolist())}"
        )
    if len(message) < (fewest := max(crc_length(crc_degree), 1)):
        raise ValueError(
            f"frozen_pos must leave at least {fewest} of the n={n} positions for "
            f"crc_degree={crc_degree!r}, got {len(frozen)} frozen"
        )
    if ind_iil_inv is not None:
        order = checks.integers("ind_iil_inv", ind_iil_inv)
        if not np.array_equal(np.sort(order), np.arange(len(message))):
            raise ValueError(
                f"ind_iil_inv must be a permutation of 0 to k - 1 = {len(message) - 1}, "
                f"got {checks.show(order.tolist())}"
            )
        message = message[order]
    return BinaryCode(n, tuple(message.tolist()), tuple(range(n)), crc_degree, True)


@lru_cache(maxsize=256)
def binary_layout_of(code: BinaryCode) -> Layout:
    mother = max(code.mother_length, SHORTEST_MOTHER)
    message, sent = (np.add(x, mother - code.mother_length) for x in (code.message, code.sent))
    k = len(message) - crc_length(code.crc_degree)
    parities = check_matrix(code.crc_degree, k)
    unfrozen = np.isin(np.arange(mother), message)
    if code.returns_inputs:
        # The CRC bits appear twice: unchecked among the results, and in their usual place.
        order = np.argsort(message)
        message = np.concatenate([message[order], message[k:]])
        parities = np.vstack([parities[order] * (order < k)[:, None], parities[k:]])
    shortened = _always_zero(unfrozen) & ~np.isin(np.arange(mother), sent)
    return Layout(
        BIT, sent[None].astype(np.int32), shortened[None], unfrozen[None], message, parities
    )


def _always_zero(unfrozen: np.ndarray) -> np.ndarray:
    """The codeword bits that no unfrozen input reaches."""
    reached = unfrozen.copy()
    for stage in range(len(reached).bit_length() - 1):
        pairs = reached.reshape(-1, 2, 1 << stage)
        pairs[:, 0] |= pairs[:, 1]
    return ~reached
