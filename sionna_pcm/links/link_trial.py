"""The trial of a link, and the memory of what it has shown."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from ..channels.base import Channel
from ..construction.trials.trial import Search, Trial
from ..construction.trials.trial_cache import remembered
from ..identity.user_code import Key
from ..progress import Progress
from ..seeding import DESIGN_SEED
from ..threads import for_each_chunk, thread_count
from .base import FixedRateLink, random_payloads
from .keys import key_of

# In dB from the first guess. Designs depend on these steps.
_SEARCH = Search(start=-0.1, leap=0.2, precision=0.015, bounds=(-25, 25))
_PILOT_SEARCH = _SEARCH._replace(start=0.8, leap=0.4, precision=0.11)
_AFTER_PILOT = _SEARCH._replace(start=0.05, leap=0.08, precision=0.03)

Finding = TypeVar("Finding")


def needed_esno_db(
    link: FixedRateLink, medium: Channel, esno_db: float, blocks: int, bler: float, pilot: int = 0
) -> float:
    """Sends the blocks through `medium` at `esno_db`, and rescales their noise for other SNRs.

    Failures are what takes time. With a rough `esno_db`, a `pilot` of few blocks saves most.
    """
    bits = random_payloads(blocks, link.k, np.random.default_rng(DESIGN_SEED))
    x = link.encode(bits)
    rng = np.random.default_rng(DESIGN_SEED + 1)
    trial = Trial(bits, x, medium.receive(x.copy(), np.full(blocks, esno_db), rng), [link.decode])
    search = _SEARCH
    if pilot:
        rough_db = trial.shift(bler * pilot, _PILOT_SEARCH, pilot)
        search = _AFTER_PILOT._replace(start=rough_db + _AFTER_PILOT.start)
    return float(esno_db + trial.shift(bler * blocks, search))


def tried_once(
    title: str, kind: str, links: Sequence[FixedRateLink], trial: Callable[[int], Finding]
) -> list[Finding]:
    """`trial(number)` of each of the `links`, on all cores, or from the memory of trials."""
    keys = [Key.joining(kind, key_of(link)) for link in links]
    findings: dict[int, Finding] = {}

    def run(number: int) -> Finding:
        progress.update(number / len(links), f"k = {links[number].k}")
        return trial(number)

    def look_up(chunk: slice) -> None:
        findings[chunk.start] = remembered(keys[chunk.start], partial(run, chunk.start))

    with Progress(title) as progress:
        for_each_chunk(look_up, len(links), 1, thread_count("num_threads", None))
    return [findings[number] for number in range(len(links))]
