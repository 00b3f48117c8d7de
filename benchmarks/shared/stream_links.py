"""The links that the studies of streams compare, and the bound."""

from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.slot_thresholds import Fails
from sionna_pcm.links.streams import VectorLink, payloads_and_slots, stream_crc
from sionna_pcm.progress import silenced

OURS = "ours"
SHAPED = "ours, shaped"
LIST_OF_8 = "ours, list of 8"
LIST_OF_32 = "ours, list of 32"
CANCELLED = "LDPC, cancelled"
SHAPED_CANCELLED = "LDPC, cancelled, shaped"
LMMSE = "5G, LMMSE"
EP = "5G, EP"
KBEST = "5G, K-best"
ITERATED = "5G, MMSE-PIC iterated"
CAPACITY = "outage capacity"

RECEIVERS = {LMMSE: "lmmse", EP: "ep", KBEST: "kbest"}
RECEIVERS |= dict.fromkeys((CANCELLED, SHAPED_CANCELLED), "cancelling")
_LISTS = {LIST_OF_8: 8, LIST_OF_32: 32}


def practical_slot(
    model: str, resource_blocks: int, streams: int, antennas: int, **more: Any
) -> Any:
    """With LMMSE estimates from two pilot symbols."""
    options = {"estimation": "lmmse", "pilot_symbols": (2, 11)} | more
    return pcm.OFDMSlot(
        model, resource_blocks, num_streams=streams, num_rx_antennas=antennas, **options
    )


def link_of(
    name: str, k: int, slot: Any, bler: float, design: Any = None, **more: Any
) -> VectorLink:
    """All have the CRC that `StreamLink.best` takes. `design` is another slot for our code."""
    with silenced(True):
        if name in RECEIVERS:
            more |= {"crc_degree": stream_crc(k, slot, bler, "auto"), "target_bler": bler}
            shaping = name == SHAPED_CANCELLED
            return pcm.LDPCStreamLink(k, slot, RECEIVERS[name], shaping=shaping, **more)
        best = pcm.StreamLink.best(k, design or slot, name == SHAPED, target_bler=bler, **more)
    size = _LISTS.get(name, best.settings()["list_size"])
    return pcm.StreamLink(best.code, slot, list_size=size, adaptive=name not in _LISTS)


def in_outage(known_slot: Any, k: int) -> Fails:
    """Whether Gaussian symbols of equal power could carry the payload over the true channel."""
    length, _, streams = known_slot._vector_dimensions()
    silence = np.zeros((1, streams, length), np.complex64)
    gains: dict[int, np.ndarray] = {}

    def fails(slot: int, esno_db: float) -> bool:
        if slot not in gains:
            _, seed = payloads_and_slots(np.random.default_rng(slot))
            (observed,) = known_slot._observations(silence, 1.0, seed)
            h = observed.h[0]
            gains[slot] = np.linalg.eigvalsh(h.conj().swapaxes(1, 2) @ h).clip(0)
        return np.log2(1 + gains[slot] * 10 ** (esno_db / 10)).sum() < k

    return fails
