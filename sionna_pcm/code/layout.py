"""A code spelled out as index tables, which is all that encoders and decoders read."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..constellations.alphabet import Alphabet, alphabet_of, energy_steps
from . import precoder
from .crc import check_matrix
from .mlc_code import MLCPolarCode

# A prior this sharp rounds every log-sum to its largest term in single precision. The shaping
# search then minimises energy in whole numbers, so every back end picks the same bits.
_SHARP_PRIOR = 2.0**26
SHORTEST_MOTHER = 4  # the decoder's smallest node
BIT = alphabet_of(np.array([1, -1], np.complex128))


class Parities(NamedTuple):
    """Frozen inputs that are parities of earlier ones. All arrays are [m, mother_length].

    Each path has a register of 16 bits, which starts at zero and goes on through the levels. An
    input in `is_parity` takes the parity of `register & read`. Every input that is 1, a parity
    too, then XORs its `write` into the register.
    """

    is_parity: np.ndarray
    read: np.ndarray
    write: np.ndarray


@dataclass(frozen=True, eq=False)
class Layout:
    """All levels on one mother length; a shorter polar code sits at the end of its level.

    Input positions are flat: level * mother_length + position. Under BICM, the one level's
    symbols are the coded bits, and `modem` is the constellation that carries them.
    """

    alphabet: Alphabet
    sent: np.ndarray  # [m, N]: the codeword position that each symbol carries
    shortened: np.ndarray  # [m, mother_length]: codeword bits known to be zero
    unfrozen: np.ndarray  # [m, mother_length]
    message: np.ndarray  # [k + r]: the flat positions of the payload, then of the CRC
    check_matrix: np.ndarray  # [k + r, r]
    modem: Alphabet | None = None
    # Shaping searches are full of ties, which every back end must break alike.
    is_search: bool = False
    # The CRC is too short to trust what a shorter list finds.
    needs_full_list: bool = False
    # For a family, [m, mother_length]: a block uses the inputs whose rank is below its size on
    # that level. `message` then holds all that it could use, and `unfrozen` their levels.
    ranks: np.ndarray | None = None
    parities: Parities | None = None
    # A payload bit is then its input plus the parity that its `read` gives: see `register.py`.
    is_precoded: bool = False

    @property
    def sent_alphabet(self) -> Alphabet:
        return self.modem or self.alphabet

    @cached_property
    def for_logits(self) -> "Layout":
        return replace(self, alphabet=self.alphabet.flat, modem=self.modem and self.modem.flat)

    @cached_property
    def without_parities(self) -> "Layout":
        """The larger code in which the parity inputs are free."""
        if self.parities is None:
            return self
        return replace(self, unfrozen=self.unfrozen | self.parities.is_parity, parities=None)

    @property
    def k(self) -> int:
        return self.check_matrix.shape[0] - self.check_matrix.shape[1]

    @property
    def num_symbols(self) -> int:
        return self.sent.shape[1]

    @property
    def mother_length(self) -> int:
        return self.unfrozen.shape[1]

    @property
    def first_level(self) -> int:
        """Empty levels below this one add the same to every path, so decoders skip them."""
        return int(self.unfrozen.any(axis=1).argmax())

    @cached_property
    def carriers(self) -> np.ndarray:
        """[m, mother_length, laps]: the symbols that carry each codeword bit, padded with N."""
        laps = max(np.bincount(sent).max() for sent in self.sent)
        carriers = np.full((*self.unfrozen.shape, laps), self.num_symbols)
        for level, sent in enumerate(self.sent):
            symbols = np.argsort(sent, kind="stable")
            lap = np.arange(self.num_symbols) - np.searchsorted(sent[symbols], sent[symbols])
            carriers[level, sent[symbols], lap] = symbols
        return carriers


def alphabet_for(code: MLCPolarCode) -> Alphabet:
    return alphabet_of(code.points, code.shaping.nu if code.shaping else 0.0, code.scheme)


@lru_cache(maxsize=256)
def layout_of(code: MLCPolarCode) -> Layout:
    """The layout of a code of one block."""
    mother, levels = _mother_length(code), code.rate_matching
    sent = np.empty((len(levels), levels[0].num_symbols), np.int32)
    shortened = np.zeros((len(levels), mother), bool)
    order = slice(None) if code.interleaver is None else code.interleaver
    for j, level in enumerate(levels):
        sent[j] = level.sent()[order] + mother - level.mother_length
        shortened[j, level.shortened() + mother - level.mother_length] = True
    message = _flat_positions(code, code.info_positions)
    unfrozen = np.zeros_like(shortened)
    unfrozen.flat[message] = True
    if code.shaping:
        unfrozen.flat[_flat_positions(code, code.shaping.positions)] = True
    ordered = message if code.input_order is None else message[np.argsort(code.input_order)]
    checks = check_matrix(code.crc_degree, code.k)
    if masked := code.masked_bits:  # they join the payload, and their checks go
        rows = np.r_[: code.k, code.k + np.roll(np.arange(checks.shape[1]), masked)]
        ordered, checks = ordered[rows], checks[rows, :-masked]
    tables = sent, shortened, unfrozen, ordered, checks
    alphabet = alphabet_for(code)
    layout = Layout(BIT, *tables, alphabet) if alphabet.bitwise else Layout(alphabet, *tables)
    if code.precoder:
        return _with_precoder(layout, code, code.precoder)
    if code.parities and len(code.parities.read):
        parities, places = _no_parities(layout), _flat_positions(code, code.parities.positions)
        parities.is_parity.flat[places], parities.read.flat[places] = True, code.parities.read
        parities.write.flat[message] = code.parities.write
        return replace(layout, parities=parities)
    return layout


def _with_precoder(layout: Layout, code: MLCPolarCode, polynomial: int) -> Layout:
    usable = tuple(np.flatnonzero(level.usable()) for level in code.rate_matching)
    steps, parities = _flat_positions(code, usable), _no_parities(layout)
    is_message, masks = layout.unfrozen.flat[steps], precoder.register_masks(polynomial, len(steps))
    parities.is_parity.flat[steps] = precoder.reached(polynomial, is_message) & ~is_message
    parities.read.flat[steps], parities.write.flat[steps] = masks
    checks = precoder.checks_on_inputs(layout.check_matrix, is_message, *masks)
    return replace(layout, check_matrix=checks, parities=parities, is_precoded=True)


def _no_parities(layout: Layout) -> Parities:
    return Parities(*(np.zeros(layout.unfrozen.shape, kind) for kind in (bool, np.int32, np.int32)))


@lru_cache(maxsize=256)
def shaping_layout_of(code: MLCPolarCode) -> Layout:
    """The code whose message is the shaping bits: decoding it from the prior alone picks them."""
    assert code.shaping is not None
    layout = layout_of(code)
    message = _flat_positions(code, code.shaping.positions)
    unfrozen = np.zeros_like(layout.unfrozen)
    unfrozen.flat[message] = True
    sharpened = replace(layout.alphabet, log_prior=-_SHARP_PRIOR * energy_steps(layout.alphabet))
    return replace(
        layout,
        alphabet=sharpened,
        unfrozen=unfrozen,
        message=message,
        check_matrix=check_matrix(None, len(message)),
        modem=None,
        is_search=True,
        parities=None,  # none depends on a shaping bit
    )


def without_bits(layout: Layout, known: np.ndarray) -> Layout:
    """The code that remains once the payload bits in the mask `known` are frozen."""
    if not known.any():
        return layout
    unknown = np.pad(~known, (0, layout.check_matrix.shape[1]), constant_values=True)
    unfrozen = layout.unfrozen.copy()
    unfrozen.flat[layout.message[~unknown]] = False
    return replace(
        layout,
        unfrozen=unfrozen,
        message=layout.message[unknown],
        check_matrix=layout.check_matrix[unknown],
    )


def on_codeword(layout: Layout) -> Layout:
    """The binary code that reads one LLR for each codeword bit that is sent, in ascending order."""
    return replace(layout, alphabet=BIT, modem=None, sent=np.unique(layout.sent)[None])


def _mother_length(code: MLCPolarCode) -> int:
    return max(SHORTEST_MOTHER, *(level.mother_length for level in code.rate_matching))


def _flat_positions(code: MLCPolarCode, positions: tuple[np.ndarray, ...]) -> np.ndarray:
    mother = _mother_length(code)
    return np.concatenate(
        [
            (j + 1) * mother - matching.mother_length + level
            for j, (matching, level) in enumerate(zip(code.rate_matching, positions, strict=True))
        ]
    )
