"""What naming a code in a few bits costs, and how well the outer loop steers."""

import time
import warnings
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared import paired_loops as paired
from benchmarks.shared.study import Study
from benchmarks.shared.tables import rounded
from sionna_pcm.construction.trials.thresholds import Thresholds, rescaled

# The model, resource blocks, antennas and shaping.
SLOTS = [
    ("TDL-C", 1, 1, False),
    ("TDL-C", 4, 1, False),
    ("TDL-A", 4, 4, False),
    ("CDL-B", 4, 2, True),
    ("TDL-C", 24, 1, False),
    ("CDL-C", 24, 4, False),
    ("TDL-B", 106, 1, False),
    ("TDL-C", 275, 2, False),
]
TRIAL_SYMBOLS, FEWEST_BLOCKS = 1 << 20, 60


def codebook(study: Study) -> None:
    """The same payloads, slots and noise, with exact sizes and with the codebook's."""
    records = []
    for model, resource_blocks, antennas, shaping in study.cases(SLOTS):
        slot = pcm.OFDMSlot(model, resource_blocks, num_rx_antennas=antennas, estimation="known")
        length, rng = slot.num_symbols, np.random.default_rng(0)
        names = "qpsk" if study.quick else ("qpsk", "16qam", "64qam", "256qam")
        family = pcm.CodeFamily(length, names, shaping=shaping)
        payloads = [k for x in pcm.mcs_table(2) if (k := x.payload(length)) <= family.max_k]
        start, book = time.process_time(), family.codebook(payloads)
        times = {"ready_seconds": rounded(time.process_time() - start, 1)}
        blocks = 40 if study.quick else max(TRIAL_SYMBOLS // length, FEWEST_BLOCKS)
        gains = 1 / slot.draw(np.ones((blocks, length), np.complex64), 1.0, 1)[1] / antennas
        sinr = gains * 10 ** rng.uniform(0.3, 2.2, (blocks, 1))
        # The payloads that the codebook takes, each moved to where it just fits.
        named = book.sizes[book.choose(sinr)]
        k, offered = family.payload(named), family.payload(family.fill(sinr, payloads=payloads))
        calls = partial(book.choose, sinr), partial(family.fill, sinr, payloads=payloads)
        ours, plain = (min(repeat(x, timer=time.process_time, number=1)) for x in calls)
        times["choose_over_fill"] = rounded(ours / plain)
        sinr, named, k, offered = (x[k > 0] for x in (sinr, named, k, offered))
        sinr = just_enough(family, sinr, k)
        exact_db, named_db = (needed_db(family, x, sinr) for x in (family.fill(sinr, k), named))
        # A decibel brings about this many bits a symbol.
        per_db = length * np.log2(10) / 10 * (1 - 2.0 ** (-k / length)).mean()
        bits = book.num_bits - len(payloads).bit_length()
        costs = named_db - exact_db, (offered - k).mean() / per_db, bits / per_db
        record = {"model": model, "resource_blocks": resource_blocks, "antennas": antennas}
        record |= {"shaped": shaping, "blocks": len(k), "number_bits": book.num_bits} | times
        names = "splits_db", "smaller_payloads_db", "bits_db", "cost_db"
        records.append(record | dict(zip(names, map(rounded, (*costs, sum(costs))), strict=True)))
        study.save("codebook", records)
    study.table("codebook", records)


def just_enough(family: Any, sinr: np.ndarray, k: np.ndarray) -> np.ndarray:
    margin_db = np.zeros(len(k))
    for step_db in 2.0 ** -np.arange(6):
        margin_db += np.where(
            family.payload(family.fill(sinr, margin_db=margin_db)) >= k, step_db, -step_db
        )
    return sinr * 10 ** (-margin_db[:, None] / 10)


def needed_db(family: Any, sizes: np.ndarray, sinr: np.ndarray) -> float:
    """How far all SINRs must rise for BLER 0.1."""
    codec, rng = pcm.Codec(family), np.random.default_rng(1)
    bits = rng.integers(2, size=(len(sizes), family.max_k), dtype=np.uint8)
    bits *= np.arange(family.max_k) < family.payload(sizes)[:, None]
    x, no = codec.encode(bits, sizes=sizes), (1 / sinr).astype(np.float32)
    noise = rng.standard_normal((len(x), 2 * x.shape[1]), np.float32).view(np.complex64)
    received = x + np.sqrt(no / 2) * noise, no

    def is_wrong(rows: np.ndarray, shift_db: float) -> np.ndarray:
        decoded, _ = codec.decode(*rescaled(x, received, rows, shift_db), sizes=sizes[rows])
        return (decoded != bits[rows]).any(axis=1)

    steps = {"start": 0.0, "leap": 0.1, "precision": 0.01, "bounds": (-25, 25)}
    return Thresholds(is_wrong, len(x)).crossing(0.1 * len(x), **steps)


def outer_loop(study: Study) -> None:
    """Untuned, with the default decoders, on one resource block at 10 km/h."""
    records = []
    plain = {"list_size": 32, "adaptive": False, "ldpc_iterations": 20, "any_constellation": False}
    for estimation in study.cases(("lmmse", "linear", "ls", "known")):
        slot = pcm.OFDMSlot("TDL-C", 1, speed=10 / 3.6, estimation=estimation, normalize=False)
        for scheme in study.cases(("rf2", "ldpc-crc", "bicm")):
            reported = {"report_delay": paired.DELAY, "feedback": "code", "outer_loop": 0.1}
            loop = paired.best_loop(study, scheme, slot, **plain, **reported)
            found = paired.runs(study, [loop] * 2, 1800).record()
            shown = "first_bler", "throughput_bits_per_symbol", "blocks"
            records.append(
                {"estimation": estimation, "scheme": scheme} | {x: found[x] for x in shown}
            )
    study.table("outer_loop", records)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*blocks of a family with")
    Study.run_parts(__doc__, codebook, outer_loop)
