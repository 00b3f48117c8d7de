"""What tells curves apart, for legends and lists."""

import re
from collections.abc import Sequence
from itertools import combinations

from ..inputs.json_values import JsonDict
from ..links.description import is_digest, is_minor
from .results import Curve

SIZE_FORMS = {"constellation": "{}", "k": "k = {}", "num_symbols": "{} symbols"}
_DIGEST_DIGITS = 8


def differing_names(facts: Sequence[JsonDict]) -> list[str]:
    """The settings in which these links differ; minor ones only where nothing else does."""
    names = dict.fromkeys(name for link in facts for name in link)
    pairs = list(combinations(facts, 2))
    minor = [name for name in names if any(is_minor(name, link.get(name)) for link in facts)]
    chosen = [n for n in names if n not in minor and any(_differ(n, *pair) for pair in pairs)]
    pairs = [pair for pair in pairs if not any(_differ(name, *pair) for name in chosen)]
    for name in sorted(minor, key=lambda name: any(is_digest(link.get(name)) for link in facts)):
        alike = [pair for pair in pairs if not _differ(name, *pair)]
        if len(alike) < len(pairs):
            chosen.append(name)
        pairs = alike
    return chosen


def _differ(name: str, first: JsonDict, second: JsonDict) -> bool:
    """A setting that only another scheme has, such as LDPC's iterations, is no difference."""
    values = first.get(name), second.get(name)
    return values[0] != values[1] and (None not in values or first["scheme"] == second["scheme"])


def notes(facts: JsonDict, names: Sequence[str]) -> list[str]:
    """These settings in words, as far as the link has them."""
    known = {name: facts[name] for name in names if facts.get(name) is not None}
    short = {n: value[:_DIGEST_DIGITS] if is_digest(value) else value for n, value in known.items()}
    return [SIZE_FORMS[n].format(x) if n in SIZE_FORMS else f"{n} {x}" for n, x in short.items()]


def size_in_words(facts: JsonDict) -> str:
    return ", ".join(notes(facts, list(SIZE_FORMS)))


def distinct_labels(curves: Sequence[Curve], with_channels: bool = True) -> list[str]:
    """The labels, with the channels and sizes if those differ, and no two alike."""
    several = with_channels and len({curve.link.channel for curve in curves}) > 1
    labels = [f"{c.label}, {c.link.channel}" if several else c.label for c in curves]
    facts = [curve.all_settings for curve in curves]
    sizes = [name for name in SIZE_FORMS if len({link[name] for link in facts} - {None}) > 1]
    differing = {
        label: differing_names(
            [f for other, f in zip(labels, facts, strict=True) if other == label]
        )
        for label in set(labels)
    }
    told_apart = []
    for label, link in zip(labels, facts, strict=True):
        said = {"channel", *(name for name in sizes if _is_said(link[name], label))}
        names = [name for name in sizes + differing[label] if name not in said]
        told_apart.append(", ".join([label, *notes(link, names)]))
    return [
        f"{text} ({told_apart[: i + 1].count(text)})" if told_apart.count(text) > 1 else text
        for i, text in enumerate(told_apart)
    ]


def _is_said(value: object, label: str) -> bool:
    return str(value) in re.findall(r"\w+", label.lower().replace("-", ""))
