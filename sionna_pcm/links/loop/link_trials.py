"""What a loop measures once of each fixed link: on all cores, and kept for later processes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ...construction.trials.trial_cache import remembered
from ...identity.fingerprint import is_users
from ...identity.link_key import settings_of
from ...inputs.digests import digest
from ...progress import Progress
from ...threads import for_each_chunk, thread_count

_found: dict[str, Any] = {}


def measured(title: str, kind: str, links: Sequence[Any], trial: Callable[[int], Any]) -> list[Any]:
    """`trial(number)` for each of the `links`, in a form that JSON holds."""
    settings = list(map(settings_of, links))
    keys = [digest([kind, own]) for own in settings]

    def run(number: int) -> Any:
        progress.update(number / len(links), f"k = {links[number].k}")
        return trial(number)

    def measure(chunk: slice) -> None:
        if (key := keys[number := chunk.start]) not in _found:
            # A key may miss what a user's code does, so only our own links outlive the process.
            is_ours = not is_users(type(links[number])) and "subclass" not in settings[number]
            _found[key] = remembered(key, partial(run, number)) if is_ours else run(number)

    with Progress(title) as progress:
        for_each_chunk(measure, len(links), 1, thread_count("num_threads", None))
    return [_found[key] for key in keys]
