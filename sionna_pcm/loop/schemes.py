"""The schemes that comparisons of link adaptation name, all with the payloads of one MCS table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

from ..baselines.schemes import scheme_link
from ..channels.memoryless import Rician
from ..code.crc import check_crc_degree
from ..construction.best_settings import CONVERGED_ITERATIONS, best_decoding
from ..construction.family.code_family import CodeFamily
from ..construction.mcs import Mcs, mcs_table
from ..construction.settings import method_for
from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..links.base import LinkSource

_FAMILIES: dict[str, JsonDict] = {"rf2": {}, "rf1": {"method": "rf1"}, "shaped": {"shaping": True}}
_FIXED = ("bicm", "bicm-shaped", "ldpc", "ldpc-crc", "ldpc-shaped")
# The schemes that each protocol takes, if it does not take all.
_TAKEN_BY = {
    "repair": (*_FAMILIES, "ldpc-crc", "ldpc-shaped"),
    "sized": ("bicm", "ldpc", "ldpc-crc", "ldpc-shaped"),
}
# Adaptation follows a slot's mean gain, so a fixed code only meets the fades within it.
_FADES_WITHIN_A_SLOT = Rician(3)
# Up to this rate, a family keeps to the table's constellation too.
_CROWDED_RATE = 0.5


@dataclass(frozen=True)
class CodeOptions:
    """With `any_constellation`, fixed codes may choose theirs, as a family always does."""

    mcs_table: int = 2
    crc_degree: str | None = "CRC16"
    list_size: int = 32
    adaptive: bool = False
    arithmetic: str = "auto"
    ldpc_decoder: str = "compiled"
    ldpc_iterations: int = 20
    any_constellation: bool = False

    @property
    def decoding(self) -> JsonDict:
        return {name: getattr(self, name) for name in ("list_size", "adaptive", "arithmetic")}


def loop_scheme(name: str, harq: object = "resend") -> str:
    name = checks.choice("scheme", method_for(name), (*_FAMILIES, *_FIXED))
    if isinstance(harq, str) and name not in (taken := _TAKEN_BY.get(harq, (name,))):
        protocol = "repairs" if harq == "repair" else f"{harq} HARQ"
        raise ValueError(f"scheme must be one of {', '.join(taken)} for {protocol}, got {name!r}")
    return name


def source_keywords(
    name: str, length: int, options: CodeOptions, harq: object, max_transmissions: int
) -> JsonDict:
    """The `source` of a `ClosedLoop` on slots of `length` symbols, and what goes with it."""
    name = loop_scheme(name, harq)
    entries = tuple(mcs_table(options.mcs_table))
    if name in _FAMILIES:
        family = _family(name, length, _constellations(entries), options.crc_degree)
        payloads = [entry.payload(length) for entry in entries]
        return {"source": family, "payloads": payloads} | options.decoding
    versions = 1 if harq == "repair" else min(max_transmissions, checks.MAX_RVS)
    return {"source": list(_fixed_links(name, length, entries, options, versions))}


def _constellations(entries: Sequence[Mcs]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(entry.constellation for entry in entries))


@lru_cache(maxsize=8)
def _family(name: str, length: int, points: tuple[str, ...], crc_degree: str | None) -> CodeFamily:
    return CodeFamily(length, points, crc_degree=crc_degree, **_FAMILIES[name])


@lru_cache(maxsize=8)
def _fixed_links(
    name: str, length: int, entries: tuple[Mcs, ...], options: CodeOptions, versions: int
) -> tuple[LinkSource, ...]:
    design: JsonDict = {"crc_degree": options.crc_degree, "channel": _FADES_WITHIN_A_SLOT}
    if name != "bicm-shaped" and versions > 1:  # which repeats its symbols
        design |= {"num_rvs": versions, "harq": "extension"}
    sizes = [(entry.payload(length), entry.constellation) for entry in entries]
    if options.any_constellation:
        higher = dict(pairwise(_constellations(entries)))
        sizes += [
            (entry.payload(length), higher[entry.constellation])
            for entry in entries
            if entry.constellation in higher and entry.coderate > _CROWDED_RATE
        ]
    return tuple(
        scheme_link(
            name,
            k,
            length,
            constellation,
            channel=_FADES_WITHIN_A_SLOT,
            design=design,
            ldpc_decoder=options.ldpc_decoder,
            ldpc_iterations=options.ldpc_iterations,
            may_stay_unshaped=constellation == "qpsk",
            **options.decoding,
        )
        for k, constellation in sizes
    )


def best_code_options(name: str, harq: object, **given: Any) -> CodeOptions:
    """Everyone at their best, but for what is `given`."""
    # A repaired block is tried several times, so ours take the longer CRC. LDPC has parity checks.
    is_tried_often = harq == "repair" and loop_scheme(name) in _FAMILIES
    crc_degree = check_crc_degree(given.pop("crc_degree", "CRC24C" if is_tried_often else "CRC16"))
    best: JsonDict = best_decoding(crc_degree) | {
        "ldpc_iterations": CONVERGED_ITERATIONS,
        "any_constellation": True,
    }
    return CodeOptions(crc_degree=crc_degree, **best | given)
