"""A code for every block: whether `fill` keeps its word, and what it gains at a fixed payload."""

from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study, one_legend
from benchmarks.shared.tables import Record, margin_of_mean, rounded, where
from sionna_pcm.construction.trials.thresholds import Thresholds, rescaled
from sionna_pcm.simulation.plots.styles import COLOURS, LIMIT_STYLE, MARKERS
from sionna_pcm.transport.failure_watch import unwatched

FADES = {
    "flat": {"delay_spread": 1e-9},
    "300 ns, two antennas": {"num_rx_antennas": 2},
    "300 ns": {},
    "2,000 ns": {"delay_spread": 2e-6},
}
# Interference: the share of the symbols that it hits, and by how many dB it weakens them.
JAMMED = {"erased in 5%": (0.052, 90), "weaker by 15 dB in 25%": (0.25, 15)}
# Resource blocks, shaping, the target, and the blocks of a point.
FAMILIES = [(4, False, 0.1, 1500), (4, True, 0.1, 1500), (1, False, 0.01, 8000)]
# The blocks of a point by resource blocks, for a target of 0.1.
WIDE, WIDE_FADES = {24: 400, 106: 160, 273: 100}, ("flat", "300 ns", "erased in 5%")
# The payload on 512 symbols, the constellation, and the antennas.
CASES = [(1024, "16qam", 2), (1536, "64qam", 1), (2560, "256qam", 1)]
NUM_SYMBOLS, SLOTS, BLOCKS_A_SLOT = 512, 10, 200
RIVALS = "LDPC", "LDPC without a CRC", "shaped LDPC"


def gains_of(resource_blocks: int, count: int, **options: Any) -> np.ndarray:
    """Power gains [count, symbols] of TDL-C slots, each of unit mean."""
    slot = pcm.OFDMSlot("TDL-C", resource_blocks, estimation="known", **options)
    return 1 / slot.draw(np.ones((count, slot.num_symbols), np.complex64), 1.0, 0)[1]


def profiles(name: str, resource_blocks: int, count: int) -> np.ndarray:
    if name in FADES:
        gains = gains_of(resource_blocks, count, **FADES[name])
        return gains / gains.mean(axis=1, keepdims=True)
    (share, drop_db), length = JAMMED[name], 156 * resource_blocks
    gains = np.where(np.arange(length) < round(share * length), 10 ** (-drop_db / 10), 1)
    return np.random.default_rng(0).permuted(np.tile(gains, (count, 1)), axis=1)


def thresholds(
    bits: np.ndarray, x: np.ndarray, sinr: np.ndarray, decode: Callable[..., np.ndarray]
) -> Thresholds:
    """Over a shift of `sinr` in dB; `decode(y, no, rows)` gives those rows' payloads."""
    noise = np.random.default_rng(1).standard_normal((len(x), 2 * x.shape[1]), np.float32)
    no = np.broadcast_to(1 / sinr, x.shape).astype(np.float32)
    received = x + np.sqrt(no / 2) * noise.view(np.complex64), no

    def errors(rows: np.ndarray, shift_db: float) -> np.ndarray:
        return (decode(*rescaled(x, received, rows, shift_db), rows) != bits[rows]).any(axis=1)

    return Thresholds(errors, len(x))


def promise(family: pcm.CodeFamily, sinr: np.ndarray) -> Record:
    sizes, codec, blocks = family.fill(sinr), pcm.Codec(family), len(sinr)
    k = family.payload(sizes)
    bits = np.random.default_rng(0).integers(2, size=(blocks, family.max_k), dtype=np.uint8)
    bits *= np.arange(family.max_k) < k[:, None]
    x = codec.encode(bits, sizes=sizes)
    search = thresholds(
        bits, x, sinr, lambda y, no, rows: codec.decode(y, no, sizes=sizes[rows])[0]
    )
    steps = {"leap": 0.16, "precision": 0.021, "bounds": (-5, 5)}
    with unwatched():
        errors = search.failures(0.0)
        spare_db = -search.crossing(family.target_bler * blocks, start=0.0, **steps)
    return {
        "bits_per_symbol": rounded(k.mean() / family.num_symbols),
        "blocks": blocks,
        "block_errors": int(errors),
        "given_away_db": rounded(spare_db),
    }


def word(study: Study) -> None:
    records = []
    for width, shaping, target, blocks in [(1, False, 0.1, 40)] if study.quick else FAMILIES:
        options = {"constellation": "qpsk"} if study.quick else {"shaping": shaping}
        family = pcm.CodeFamily(156 * width, target_bler=target, **options)
        row = {"num_symbols": 156 * width, "shaping": shaping, "target_bler": target}
        for name in study.cases([*FADES, *JAMMED]):
            gains = profiles(name, width, blocks)
            for sinr_db in study.cases(range(-5, 31, 5)):
                found = promise(family, gains * 10 ** (sinr_db / 10))
                records.append(row | {"fades": name, "sinr_db": sinr_db} | found)
    study.table("family_word", records)
    plot(study)


def wide_word(study: Study) -> None:
    records = []
    for width, blocks in [(1, 40)] if study.quick else WIDE.items():
        family = pcm.CodeFamily(156 * width, **{"constellation": "qpsk"} if study.quick else {})
        for name in study.cases(WIDE_FADES):
            gains = profiles(name, width, blocks)
            for sinr_db in study.cases((0, 10, 20)):
                found = promise(family, gains * 10 ** (sinr_db / 10))
                row = {"resource_blocks": width, "fades": name, "sinr_db": sinr_db}
                records.append(row | found)
    study.table("family_wide_word", records)


def plot(study: Study) -> None:
    records, names = study.read("family_word"), ("num_symbols", "shaping", "target_bler")
    families = list(dict.fromkeys(tuple(row[name] for name in names) for row in records))
    figure, axes = plt.subplots(
        2, len(families), figsize=(12.5, 6.2), layout="constrained", squeeze=False, sharey="row"
    )
    for (top, bottom), (length, shaping, target) in zip(axes.T, families, strict=True):
        for name, colour, marker in zip([*FADES, *JAMMED], COLOURS, MARKERS, strict=False):
            own = where(records, num_symbols=length, shaping=shaping, fades=name)
            style = {"color": colour, "marker": marker, "ms": 4, "lw": 1.2, "label": name}
            grid, errors = (np.array([row[x] for row in own]) for x in ("sinr_db", "block_errors"))
            allowed = target * np.array([row["blocks"] for row in own])
            top.errorbar(grid, errors / allowed, 1.96 * np.sqrt(errors) / allowed, **style)
            bottom.plot(grid, [row["given_away_db"] for row in own], **style)
        top.set(title=f"{length} symbols{', shaped' * shaping}, target {target:g}")
        top.set(ylabel="BLER / target", ylim=(0, 1.6))
        bottom.set(xlabel="mean SINR (dB)", ylabel="given away (dB)")
        for ax, limit in ((top, 1), (bottom, 0)):
            ax.axhline(limit, **LIMIT_STYLE)
            ax.grid(alpha=0.4)
    one_legend(figure)
    study.figure("family_word", figure)


def needed_db(link: Any, gains: np.ndarray, start_db: float, blocks: int) -> float:
    """The Es/N0 for BLER 0.1 on one slot."""
    bits = np.random.default_rng(0).integers(2, size=(blocks, link.k), dtype=np.uint8)
    search = thresholds(bits, link.encode(bits), gains, lambda y, no, _: link.decode(y, no)[0])
    return search.crossing(0.1 * blocks, start=start_db, leap=0.16, precision=0.041, bounds=(0, 40))


def on_slots(study: Study, k: int, constellation: str, antennas: int) -> list[Record]:
    size, blocks = (k, NUM_SYMBOLS, constellation), 10 if study.quick else BLOCKS_A_SLOT
    pool = gains_of(4, 1000, num_rx_antennas=antennas)[:, :NUM_SYMBOLS]

    def other_slots(x: np.ndarray, no: float) -> tuple[np.ndarray, np.ndarray]:
        no_eff = no / pool[np.random.randint(SLOTS, len(pool), len(x))]
        return x + np.sqrt(no_eff / 2) * (np.random.normal(size=(*x.shape, 2)) @ [1, 1j]), no_eff

    ldpc, channel = (
        partial(pcm.LDPCLink, *size, num_iter=CONVERGED),
        pcm.CustomChannel(other_slots, "slots"),
    )
    fixed, families = {"LDPC": ldpc(crc_degree="CRC16")}, {"": pcm.CodeFamily(*size[1:])}
    if not study.quick:
        fixed["LDPC without a CRC"] = ldpc()
        fixed["shaped LDPC"] = ldpc(crc_degree="CRC16", shaping=True, channel=channel)
        bicm = pcm.construct(*size, scheme="bicm", channel=channel)
        fixed["fixed BICM, L=1,024"] = pcm.MLCLink(bicm, **LONG_LIST)
        families["shaped, "] = pcm.CodeFamily(*size[1:], shaping=True)
    records = []
    for number, gains in enumerate(study.cases(pool[:SLOTS], 2)):
        links, grid = dict(fixed), np.arange(0, 30, 0.1)
        for kind, family in families.items():
            code = family.code(family.fill(gains, k))
            links[f"{kind}filled, L=32"] = pcm.MLCLink(code, adaptive=True)
            links[f"{kind}filled, L=1,024"] = pcm.MLCLink(code, **LONG_LIST)
        capacity = np.log2(1 + gains * 10 ** (grid[:, None] / 10)).mean(axis=1)
        esno_db = np.interp(k / NUM_SYMBOLS, capacity, grid) + 1.7
        for name, link in links.items():
            esno_db = needed_db(link, gains, esno_db, blocks)
            row = {"k": k, "constellation": constellation, "antennas": antennas, "slot": number}
            records.append(row | {"link": name, "blocks": blocks, "esno_db": rounded(esno_db)})
    return records


def fixed_payload(study: Study) -> None:
    records, leads = [], []
    for case in study.cases(CASES):
        records += (own := on_slots(study, *case))
        needs = {
            name: np.array([row["esno_db"] for row in where(own, link=name)])
            for name in dict.fromkeys(row["link"] for row in own)
        }
        for name, rival in ((a, b) for a in needs for b in RIVALS if a != b and b in needs):
            lead = needs[rival] - needs[name]
            margin = margin_of_mean(lead)
            leads.append(
                {"k": case[0], "constellation": case[1], "link": name, "rival": rival}
                | {"lead_db": rounded(lead.mean()), "margin_db": rounded(margin)}
                | {"least_lead_db": rounded(lead.min())}
            )
    study.save("family_slots", records)
    study.table("family_leads", leads)


if __name__ == "__main__":
    Study.run_parts(__doc__, word, wide_word, fixed_payload, plot=plot)
