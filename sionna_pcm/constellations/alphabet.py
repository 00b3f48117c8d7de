"""A labelled constellation in the form that demappers and quadrature work on."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from .points import TOLERANCE
from .shapes import label_bits, reversed_labels, unit_energy

# How a level's LLR follows from the trees: one tree's bit, or, for set-partitioned square QAM,
# the XOR of the two trees' bits and then the first tree's bit given that XOR.
DIRECT, CHECK, SUM = range(3)
# A path's state for one symbol holds each tree's bits so far, in fields this wide.
STATE_FIELD_BITS = 16
_ENERGY_STEPS = 64


class LevelRule(NamedTuple):
    kind: int
    tree: int
    depth: int
    toggle: int  # the state bits that a 1 on this level flips


_Trees = tuple[np.ndarray, list[tuple[bool, bool]], tuple[LevelRule, ...]]


@dataclass(frozen=True, eq=False)
class Alphabet:
    """Points as binary trees: one for the whole plane, or one per axis for square QAM.

    Bit t of a leaf's index is the tree's bit at depth t. Two trees of sqrt(M) leaves take the
    place of M points, which is what makes large QAM cheap.
    """

    points: np.ndarray  # [M] in label order
    leaves: np.ndarray  # [trees, leaves]
    axes: np.ndarray  # [trees, 2]: whether the tree sees the real and the imaginary part
    log_prior: np.ndarray  # [trees, leaves]
    rules: tuple[LevelRule, ...]
    # Each bit is demapped on its own, as under BICM, and not given the levels below it.
    bitwise: bool = False

    @property
    def num_levels(self) -> int:
        return len(self.rules)

    @cached_property
    def flat(self) -> "Alphabet":
        """The same as one tree, whose leaf i is the label with i's bits reversed."""
        leaves, axes, rules = _as_one_tree(self.points)
        log_prior = self.label_log_prior()[None, reversed_labels(self.num_levels)]
        return Alphabet(self.points, leaves, np.array(axes), log_prior, rules, self.bitwise)

    @cached_property
    def jointly(self) -> "Alphabet":
        """The same points and prior before a receiver that loses nothing."""
        return replace(self, bitwise=False) if self.bitwise else self

    def label_states(self) -> np.ndarray:
        """The state that each whole label leads to."""
        toggles = label_bits(self.num_levels) * [rule.toggle for rule in self.rules]
        return np.bitwise_xor.reduce(toggles, axis=1).astype(np.int32)

    def label_leaves(self) -> np.ndarray:
        """Each label's leaf in each tree, of shape [trees, M]."""
        fields = np.divmod(self.label_states(), 1 << STATE_FIELD_BITS)
        return np.array(fields[::-1][: len(self.leaves)])

    def label_probabilities(self) -> np.ndarray:
        return np.exp(self.label_log_prior())

    def label_log_prior(self) -> np.ndarray:
        return np.take_along_axis(self.log_prior, self.label_leaves(), 1).sum(axis=0)

    def prior_signs(self) -> np.ndarray:
        """For each bit of a label: 1 if the prior favours a one, -1 if a zero, else 0."""
        return np.sign((self.label_probabilities() @ label_bits(self.num_levels) - 0.5).round(9))

    def leaf_weights(self, tree: int, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        """Unnormalised posteriors [leaves, S] for samples [S], the largest of each being 1."""
        real = y.real.dtype
        leaves = self.leaves[tree].astype(y.dtype)[:, None]
        distance = sum(
            (part(y) - part(leaves)) ** 2
            for part, seen in zip((np.real, np.imag), self.axes[tree], strict=True)
            if seen
        )
        logarithm = self.log_prior[tree, :, None].astype(real) - distance / no
        logarithm -= logarithm.max(axis=0)
        # The floor keeps every ratio finite and the arithmetic clear of denormals.
        return np.exp(np.maximum(logarithm, -60, out=logarithm), out=logarithm)


def alphabet_of(points: np.ndarray, nu: float = 0.0, scheme: str = "mlc") -> Alphabet:
    """The alphabet of `points`; equal arguments give the same object.

    For "mlc" the prior is exp(-nu |x|^2), with x on the unit-energy grid. For "bicm", the outer
    half of each tree is exp(-nu) times as likely as the inner half.
    """
    return _alphabet(points.tobytes(), nu, scheme == "bicm")


def energy_steps(alphabet: Alphabet) -> np.ndarray:
    """Each leaf's energy above the least, in whole steps: exact for evenly spaced axes."""
    energies = np.abs(alphabet.leaves) ** 2
    excess = energies - energies.min(axis=1, keepdims=True)
    even = excess / max(8 * energies.min(), TOLERANCE)
    is_exact = np.abs(even - even.round()).max() < 0.01 and even.max() < even.size**2
    return np.round(even if is_exact else (_ENERGY_STEPS * excess / excess.max()).round(6))


@lru_cache(maxsize=256)
def _alphabet(raw_points: bytes, nu: float, bitwise: bool) -> Alphabet:
    points = np.frombuffer(raw_points, np.complex128)
    trees = _as_axis_trees(points)
    if trees is None or (bitwise and trees[2][0].kind != DIRECT):
        trees = _as_one_tree(points)
    leaves, axes, rules = trees
    if bitwise:
        weight = -nu * _outer_halves(leaves)
    else:
        grid_scale = np.abs(unit_energy(points)).max() / np.abs(points).max()
        weight = -nu * np.abs(grid_scale * leaves) ** 2
    log_prior = weight - np.logaddexp.reduce(weight, axis=1, keepdims=True)
    return Alphabet(points, leaves, np.array(axes), log_prior, rules, bitwise)


def _outer_halves(leaves: np.ndarray) -> np.ndarray:
    """Of the halves that one bit marks, those of the most energy: [trees, leaves]."""
    signs = 2 * label_bits(leaves.shape[1].bit_length() - 1).astype(int) - 1
    contrast = (np.abs(leaves) ** 2 @ signs / np.sum(np.abs(leaves) ** 2)).round(6)
    depth = np.abs(contrast).sum(axis=0).argmax()
    return contrast[:, [depth]] * signs[:, depth] > 0


def _as_one_tree(points: np.ndarray) -> _Trees:
    m = len(points).bit_length() - 1
    leaves = points[reversed_labels(m)]
    rules = tuple(LevelRule(DIRECT, 0, depth, 1 << depth) for depth in range(m))
    return leaves[None], [(True, bool(np.any(points.imag)))], rules


def _as_axis_trees(points: np.ndarray) -> _Trees | None:
    m = len(points).bit_length() - 1
    if m % 2:
        return None
    bits = label_bits(m)
    weights = 1 << np.arange(m // 2)
    first, second = bits[:, 0::2] @ weights, bits[:, 1::2] @ weights
    for paired, i_leaf, q_leaf in ((True, second, first ^ second), (False, first, second)):
        leaves = np.zeros((2, 1 << m // 2), np.complex128)
        leaves[0, i_leaf], leaves[1, q_leaf] = points.real, 1j * points.imag
        if np.abs(leaves[0, i_leaf] + leaves[1, q_leaf] - points).max() < TOLERANCE / 4:
            rules = sum((_axis_rules(depth, paired) for depth in range(m // 2)), ())
            return leaves, [(True, False), (False, True)], rules
    return None


def _axis_rules(depth: int, paired: bool) -> tuple[LevelRule, ...]:
    i_bit = 1 << depth
    q_bit = 1 << depth + STATE_FIELD_BITS
    if paired:
        return LevelRule(CHECK, 0, depth, q_bit), LevelRule(SUM, 0, depth, i_bit | q_bit)
    return LevelRule(DIRECT, 0, depth, i_bit), LevelRule(DIRECT, 1, depth, q_bit)
