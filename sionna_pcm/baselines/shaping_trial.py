"""Chooses a shaped block's split for a channel, by a race on the same noise and fades.

The number of uniform bits sets both the code's rate and the strength of shaping. About 8 numbers
for each base graph, and then those between the best, race through three rounds. A target that the
blocks cannot resolve is raised until they can. If shaping does not lead, the link stays unshaped
and shares that link's stored counts. The trial is repeatable, and is remembered for all links
that differ only in their decoder.
"""

from collections.abc import Callable
from functools import cache

from ..construction.theory.statistics import shannon_limit_db
from ..construction.trials.operating_point import whole_slots
from ..construction.trials.trial_cache import remembered
from ..identity.user_code import Key
from ..ldpc.mother_code import HIGHEST_RATE, LONGEST, SHORTEST
from ..links.base import FixedRateLink
from ..links.keys import key_of
from ..links.link_trial import needed_esno_db
from ..progress import Progress
from .shaped_block import Split

TRIAL_ITERATIONS = 30
# The last round sends this many symbols with each candidate, in at most so many blocks.
_TRIAL_SYMBOLS = 1 << 20
_MOST_BLOCKS = 8192
# Base graph 2 is made for low rates.
_HIGHEST_RATES = {1: HIGHEST_RATE, 2: 0.85}
_COARSE_STEPS = 8
_FEWEST_ERRORS = 12
# A smaller lead could be chance.
_LEAD_DB = 0.03


Choice = tuple[Split | None, str]
LinkWith = Callable[[Split | None], FixedRateLink]


def best_split(link_with: LinkWith, message_bits: int, m: int, bler: float) -> Choice:
    """The split that needs the least Es/N0 for `bler`, None if that is no shaping, and why."""
    plain = link_with(None)
    key = Key.joining(["shaping", bler], key_of(plain), plain.medium.key(plain.num_symbols))
    split, reason = remembered(key, lambda: _choose(cache(link_with), message_bits, m, bler))
    return split and Split(*split), reason


def _choose(link_with: LinkWith, message_bits: int, m: int, bler: float) -> Choice:
    plain = link_with(None)
    allowed = _uniform_bits(message_bits, plain.num_symbols, m)
    step = max(len(allowed[1]) // _COARSE_STEPS, 1)
    coarse = [Split(bits, graph) for graph in allowed for bits in allowed[graph][step // 2 :: step]]
    if not coarse:
        return None, "unshaped LDPC: the rate leaves no room for shaping"
    most = whole_slots(_TRIAL_SYMBOLS, plain.num_symbols, _MOST_BLOCKS)
    blocks = [max(most // share // 8 * 8, 8) for share in (16, 4, 1)]
    needs: dict[Split | None, float] = {None: shannon_limit_db(plain.k / plain.num_symbols)}

    def race(stage: int, splits: list[Split]) -> list[Split]:
        for index, split in enumerate(splits):
            progress.update((stage + index / len(splits)) / len(blocks), f"round {stage + 1}")
            guess = needs.get(split, min(needs.values()))
            needs[split] = _needed_esno_db(link_with(split), guess, blocks[stage], bler)
        return sorted(splits, key=needs.__getitem__)

    with Progress(f"Shaping LDPC for {plain.channel}") as progress:
        for stage in (0, 0, 2):  # a channel's estimates and interference depend on the SNR
            needs[None] = _needed_esno_db(plain, needs[None], blocks[stage], bler)
        leaders = race(0, coarse)[:3]
        between = [
            Split(bits + offset, graph)
            for bits, graph in leaders[:2]
            for offset in (-(step // 2), step - step // 2)
            if bits + offset in allowed[graph]
        ]
        leaders = race(1, list(dict.fromkeys(leaders + between)))
        best = race(2, leaders[:3])[0]
    pays = needs[best] < needs[None] - _LEAD_DB
    why = (
        f"{'shaped' if pays else 'unshaped'} LDPC: on {most} blocks, it needed {needs[best]:.2f} "
        f"dB with shaping and {needs[None]:.2f} dB without for BLER {_reachable(bler, most):.2g}"
    )
    return best if pays else None, why


def _uniform_bits(message_bits: int, num_symbols: int, m: int) -> dict[int, range]:
    """For each base graph, how many bits may bypass the matcher."""
    amplitude_bits = (m - 2) * num_symbols
    least = max(message_bits - amplitude_bits + 1, SHORTEST - amplitude_bits, 0)
    most = {
        graph: min(int(rate * m * num_symbols), LONGEST[graph]) - amplitude_bits
        for graph, rate in _HIGHEST_RATES.items()
    }
    return {graph: range(least, min(bits + 1, message_bits)) for graph, bits in most.items()}


def _reachable(bler: float, blocks: int) -> float:
    return max(bler, min(_FEWEST_ERRORS / blocks, 0.5))


def _needed_esno_db(link: FixedRateLink, esno_db: float, blocks: int, bler: float) -> float:
    return needed_esno_db(link, link.medium, esno_db, blocks, _reachable(bler, blocks))
