"""Finds the key under which a store keeps a link's counts, and describes the link there."""

import uuid
from typing import NamedTuple

from ..channels.custom_channel import CustomChannel
from ..compat import wrong_counts
from ..identity.fingerprint import Fingerprint
from ..identity.replay import channel_version
from ..identity.reuse import ReuseWarnings
from ..identity.user_code import Version
from ..inputs.digests import digest
from ..inputs.json_values import JsonDict
from ..links.base import Link, LinkSource
from ..links.description import TUNED
from ..links.keys import settings_of, unkeyed_places, user_versions
from .store import Store, microdb

# Part of every key. Raise it with any change that alters a batch's counts: old rows then stay
# in the store, but are never mixed with new ones.
_REVISION = 1


class Entry(NamedTuple):
    key: str
    versions: list[Version]  # of the users' code that takes part


class Registry:
    def __init__(self, store: Store, seed: int) -> None:
        self.reuse = ReuseWarnings()
        self._store = store
        self._seed = seed
        self._run_name = uuid.uuid4().hex
        self._latest_settings: dict[tuple[str, str], JsonDict] = {}

    def enter(self, link: Link, source: LinkSource, esno_db: float, **notes: object) -> Entry:
        """`link` is what `source` gives at `esno_db`. The `notes` join its description."""
        settings = {**settings_of(link), "seed": self._seed, "revision": _REVISION}
        if versions := user_versions(link):
            settings["code_version"] = _short_digest([version.digest for version in versions])
        # What all points of the link's curve have in common.
        series = {name: x for name, x in settings.items() if name not in TUNED} | {"code": None}
        channel = link.medium
        if isinstance(channel, CustomChannel) and channel.needs_replay:
            replayed = link._tried_symbols(), settings, microdb(esno_db)
            versions.append(channel_version(self._store, channel, *replayed))
            if not channel.is_repeatable:  # every point is new, and this run's make one curve
                series["run"] = self._run_name, id(channel)
                notes["series"] = _short_digest([settings, series])
            elif source is not link:
                series["channel_version"] = channel.identity(link.num_symbols)
            settings["channel_version"] = versions[-1].digest
        verdict = wrong_counts.verdict(link, settings, self._store, _short_digest(settings))
        if verdict.is_doubtful:
            self.reuse.say(f"link {link.label!r} on {link.channel!r}", wrong_counts.ROUNDING_DOUBT)
        settings |= verdict.for_key
        if source is not link:  # the links of one function make one curve
            function = Fingerprint(source=source).parts
            notes["series"] = _short_digest([function, series | verdict.for_key])
        key = _short_digest(settings)
        self._store.describe(key, settings, link.about() | notes | verdict.for_description)
        self._latest_settings[link.label, link.channel] = settings
        return Entry(key, versions)

    def warn_of_reuse(self, link: Link, entry: Entry) -> None:
        """`link` is about to get stored counts."""
        for version in entry.versions:
            kind = version.owner.partition(" ")[0]
            self.reuse.doubt(version.owner, version.unchecked, f"give the {kind} a new name")
        cure = "add the value to its settings()"
        self.reuse.doubt(f"link {link.label!r}", unkeyed_places(link), cure)

    def latest_settings(self, link: Link) -> JsonDict | None:
        return self._latest_settings.get((link.label, link.channel))


def _short_digest(content: object) -> str:
    return digest(content)[:32]
