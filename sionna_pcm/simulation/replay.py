"""Tells apart the versions of a user's channel, by what they do to a link's own symbols."""

from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..channels.noise_kernel import complex_normals
from ..channels.probing import PROBE_BLOCKS, ChannelError
from ..channels.seeding import DESIGN_SEED
from ..inputs.digests import digest
from ..links.base import Link, random_payloads
from .store import Store

_SYMBOLS, _MOST_BLOCKS, _MOST_SYMBOLS = 1 << 15, 10 * PROBE_BLOCKS, 1 << 22


class Version(NamedTuple):
    name: str
    unchecked: tuple[str, ...]  # what the channel reaches, and may have changed unnoticed


def channel_version(
    store: Store, link: Link, settings: dict[str, Any], esno_microdb: int
) -> Version:
    """The recorded version of the link's channel that answers as it does now, or a new one.

    A version that has not seen this Es/N0 is asked at its nearest, so that a curve stays one.
    """
    channel: Any = link.medium
    x, family = own_symbols(link), digest(settings)[:32]

    @cache
    def answer(snr: int) -> str:
        return channel.replay(x, 10 ** (-snr / 1e7))[:32]

    def agrees(answers: dict[int, str]) -> bool:
        nearest = min(answers, key=lambda snr: abs(snr - esno_microdb))
        with suppress(ChannelError):
            return answers[nearest] == answer(nearest)
        return False

    own, versions = answer(esno_microdb), store.replays(family) if channel.is_repeatable else {}
    # Each version's reach is kept as a family of its own, which earlier releases did not write.
    reach, reach_family = channel.reach(), f"{family} reach"
    reaches = {version: noted[0] for version, noted in store.replays(reach_family).items()}
    for version in sorted(versions, key=lambda name: esno_microdb not in versions[name]):
        is_alike = reaches.get(version, reach.digest) == reach.digest and agrees(versions[version])
        if is_alike and store.note_replay(family, version, esno_microdb, own):
            return Version(version, reach.unread + (() if version in reaches else reach.added))
    version = digest([esno_microdb, own])[:32]
    if not store.note_replay(reach_family, version, 0, reach.digest):  # only the reach differs
        version = digest([version, reach.digest])[:32]
        store.note_replay(reach_family, version, 0, reach.digest)
    store.note_replay(family, version, esno_microdb, own)
    return Version(version, reach.unread)


def own_symbols(link: Any) -> np.ndarray:
    blocks = np.clip(_SYMBOLS // link.num_symbols, PROBE_BLOCKS, _MOST_BLOCKS)
    drops = link.medium.blocks_at_once
    blocks = drops if drops > 1 else blocks - blocks % PROBE_BLOCKS
    blocks = min(blocks, max(_MOST_SYMBOLS // link.num_symbols, 1))
    sender, rng = getattr(link, "link", link), np.random.default_rng(DESIGN_SEED)
    if hasattr(sender, "encode"):
        return sender.encode(random_payloads(blocks, sender.k, rng))
    return complex_normals((blocks, link.num_symbols), rng)  # a link of the user's own
