"""A code spelled out as index tables, which is all that encoders and decoders read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..constellations.alphabet import Alphabet, alphabet_of, energy_steps
from ..inputs.json_values import JsonDict
from . import precoder
from .crc import check_matrix
from .mlc_code import MLCPolarCode
from .rate_matching import RateMatching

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
    scrambling: np.ndarray | None = None  # [N]: labels that are added to every codeword
    # The code whose message is the shaping bits: decoding it from the prior alone picks them.
    search: "Layout | None" = None
    # Of such a search. It is full of ties, which every back end must break alike.
    search_paths: int = 0
    # [payload bits, masked bits]: CRC bits that bear an unknown mask, and so end the k bits.
    masked_checks: np.ndarray | None = None
    # The CRC is too short to trust what a shorter list finds.
    needs_full_list: bool = False
    # For a family, [m, mother_length]: a block uses the inputs whose rank is below its size on
    # that level. `message` then holds all that it could use, and `unfrozen` their levels.
    # Shaping bits have negative ranks.
    ranks: np.ndarray | None = None
    parities: Parities | None = None
    # A payload bit is then its input plus the parity that its `read` gives: see `register.py`.
    is_precoded: bool = False

    def groups(self, sizes: Any) -> list[tuple[Any, "Layout", Any]]:
        """The blocks that can share one vector of paths: their rows, layout and `sizes`."""
        return [(slice(None), self, None)]

    def scrambling_for(self, empty_levels: int) -> np.ndarray | None:
        """Of a block whose empty levels are the ones of this label."""
        return self.scrambling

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
    sent, shortened = matched_rows(code.rate_matching, code.interleaver)
    message = _flat_positions(code, code.info_positions)
    unfrozen = np.zeros_like(shortened)
    unfrozen.flat[message] = True
    ordered = message if code.input_order is None else message[np.argsort(code.input_order)]
    checks = check_matrix(code.crc_degree, code.k)
    parts: JsonDict = {"scrambling": code.scrambling}
    if masked := code.masked_bits:
        rows = np.r_[: code.k, code.k + np.roll(np.arange(checks.shape[1]), masked)]
        parts["masked_checks"] = checks[: code.k, -masked:]
        ordered = ordered[rows]
        checks = checks[rows, :-masked]
    alphabet = alphabet_for(code)
    tables = (sent, shortened, unfrozen, ordered, checks)
    modem = alphabet if alphabet.bitwise else None
    layout = Layout(BIT if modem else alphabet, *tables, modem, **parts)
    if code.shaping:
        places = _flat_positions(code, code.shaping.positions)
        is_chosen = np.isin(np.arange(unfrozen.size), places).reshape(unfrozen.shape)
        search = search_of(layout, len(places), code.shaping.list_size)
        search = replace(search, unfrozen=is_chosen, message=places)
        layout = replace(layout, unfrozen=unfrozen | is_chosen, search=search)
    if code.precoder:
        return _with_precoder(layout, code, code.precoder)
    if code.parities and len(code.parities.read):
        parities = _no_parities(layout)
        places = _flat_positions(code, code.parities.positions)
        parities.is_parity.flat[places], parities.read.flat[places] = True, code.parities.read
        parities.write.flat[message] = code.parities.write
        return replace(layout, parities=parities)
    return layout


def _with_precoder(layout: Layout, code: MLCPolarCode, polynomial: int) -> Layout:
    usable = tuple(np.flatnonzero(level.usable()) for level in code.rate_matching)
    steps = _flat_positions(code, usable)
    parities = _no_parities(layout)
    is_message = layout.unfrozen.flat[steps]
    masks = precoder.register_masks(polynomial, len(steps))
    parities.is_parity.flat[steps] = precoder.reached(polynomial, is_message) & ~is_message
    parities.read.flat[steps], parities.write.flat[steps] = masks
    checks = precoder.checks_on_inputs(layout.check_matrix, is_message, *masks)
    return replace(layout, check_matrix=checks, parities=parities, is_precoded=True)


def _no_parities(layout: Layout) -> Parities:
    return Parities(*(np.zeros(layout.unfrozen.shape, kind) for kind in (bool, np.int32, np.int32)))


def matched_rows(
    matchings: Sequence[RateMatching], interleaver: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """`sent` and `shortened`, with a row for each of the `matchings`."""
    mother = max(SHORTEST_MOTHER, *(own.mother_length for own in matchings))
    sent = np.empty((len(matchings), matchings[0].num_symbols), np.int32)
    shortened = np.zeros((len(matchings), mother), bool)
    for row, own in enumerate(matchings):
        order = slice(None) if interleaver is None else interleaver
        offset = mother - own.mother_length
        sent[row] = own.sent()[order] + offset
        shortened[row, own.shortened() + offset] = True
    return sent, shortened


def search_of(layout: Layout, shaping_bits: int, list_size: int) -> Layout:
    """All of its `search` but the positions."""
    return replace(
        layout,
        alphabet=replace(layout.alphabet, log_prior=-_SHARP_PRIOR * energy_steps(layout.alphabet)),
        check_matrix=check_matrix(None, shaping_bits),
        modem=None,
        search_paths=list_size,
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


def _flat_positions(code: MLCPolarCode, positions: tuple[np.ndarray, ...]) -> np.ndarray:
    mother = max(SHORTEST_MOTHER, *(level.mother_length for level in code.rate_matching))
    return np.concatenate(
        [
            (j + 1) * mother - matching.mother_length + level
            for j, (matching, level) in enumerate(zip(code.rate_matching, positions, strict=True))
        ]
    )
