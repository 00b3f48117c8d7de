"""Tells apart the versions of a user's channel, by what they do to a link's own symbols."""

from contextlib import suppress
from functools import cache
from typing import Protocol

import numpy as np

from ..inputs.digests import digest
from ..inputs.json_values import JsonDict
from .reach import Reach
from .user_code import Version


class ChannelError(ValueError):
    """A user's channel failed, or returned something unusable."""


class Replayable(Protocol):
    """A `CustomChannel`."""

    name: str

    @property
    def is_repeatable(self) -> bool: ...
    def replay(self, x: np.ndarray, no: float) -> str: ...
    def reach(self) -> Reach: ...


class Replays(Protocol):
    """A result store."""

    def replays(self, family: str) -> dict[str, dict[int, str]]: ...
    def note_replay(self, family: str, version: str, esno_microdb: int, answer: str) -> bool: ...


def channel_version(
    store: Replays, channel: Replayable, x: np.ndarray, settings: JsonDict, esno_microdb: int
) -> Version:
    """The recorded version of a link's `channel` that answers `x` as it does now, or a new one.

    A version that has not seen this Es/N0 is asked at its nearest, so that a curve stays one.
    """
    family = digest(settings)[:32]
    owner = f"channel {channel.name!r}"

    @cache
    def answer(snr: int) -> str:
        return channel.replay(x, 10 ** (-snr / 1e7))[:32]

    def agrees(answers: dict[int, str]) -> bool:
        nearest = min(answers, key=lambda snr: abs(snr - esno_microdb))
        with suppress(ChannelError):
            return answers[nearest] == answer(nearest)
        return False

    own = answer(esno_microdb)
    versions = store.replays(family) if channel.is_repeatable else {}
    # Each version's reach is kept as a family of its own, which earlier releases did not write.
    reach = channel.reach()
    reach_family = f"{family} reach"
    reaches = {version: noted[0] for version, noted in store.replays(reach_family).items()}
    for version in sorted(versions, key=lambda name: esno_microdb not in versions[name]):
        is_alike = reaches.get(version, reach.digest) == reach.digest and agrees(versions[version])
        if is_alike and store.note_replay(family, version, esno_microdb, own):
            return Version(
                owner, version, reach.unread + (() if version in reaches else reach.added)
            )
    version = digest([esno_microdb, own])[:32]
    if not store.note_replay(reach_family, version, 0, reach.digest):  # only the reach differs
        version = digest([version, reach.digest])[:32]
        store.note_replay(reach_family, version, 0, reach.digest)
    store.note_replay(family, version, esno_microdb, own)
    return Version(owner, version, reach.unread)
