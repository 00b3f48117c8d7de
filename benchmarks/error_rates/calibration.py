"""Soft output: how often the bits that are given probability p of being wrong are wrong."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import expit, softmax

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, rounded
from sionna_pcm.simulation.plots.styles import COLOURS, MARKERS

# k, n, the CRC, and an Es/N0 for BPSK at which a list of 32 fails on about a fifth of the blocks.
CASES = [
    (1024, 2048, "CRC16", -1.95),
    (256, 512, "CRC16", -1.9),
    (64, 128, "CRC6", -1.8),
    (128, 256, None, -1.9),
    (12, 32, None, -3.7),
]
EDGES, FEWEST_ERRORS = np.geomspace(1e-5, 0.5, 13), 20


def entropy(logits: np.ndarray, sent: np.ndarray) -> float:
    """The cross-entropy of the bits that were sent, in bits."""
    return float(np.logaddexp(0, np.where(sent, -logits, logits)).mean() / np.log(2))


def exact_entropy(codec: pcm.Codec, llr: np.ndarray, sent: np.ndarray) -> float:
    words = codec.encode(list(itertools.product((0, 1), repeat=codec.code.k))).real < 0
    ones = softmax(llr[:4000].astype(float) @ words.T, axis=1) @ words
    return float(-np.log2(np.where(sent[:4000], ones, 1 - ones)).mean())


def main() -> None:
    study, records, rng = Study(__doc__), list[Record](), np.random.default_rng(0)
    figure, ax = plt.subplots(figsize=(6.4, 4.8), layout="constrained")
    for (k, n, crc, esno_db), colour, marker in zip(CASES, COLOURS, MARKERS, strict=False):
        codec, no = pcm.Codec(pcm.construct(k, n, "bpsk", crc_degree=crc)), 10 ** (-esno_db / 10)
        bits = rng.integers(2, size=(min((1 << 15 if study.quick else 1 << 23) // n, 40_000), k))
        x = codec.encode(bits).real
        llr, sent = -4 / no * (x + rng.normal(0, np.sqrt(no / 2), x.shape)), x < 0
        logits, decoded, _ = codec.posterior(llr)
        doubt, wrong = expit(-np.abs(logits)).ravel(), ((logits > 0) != sent).ravel()
        count, claimed, errors = (
            np.histogram(doubt, EDGES, weights=w)[0] for w in (None, doubt * 1.0, wrong * 1.0)
        )
        shown, label = errors >= FEWEST_ERRORS, f"({k}, {n}), {crc or 'no CRC'}"
        style = {"color": colour, "marker": marker, "ms": 4, "lw": 1.2, "label": label}
        ax.loglog(claimed[shown] / count[shown], errors[shown] / count[shown], **style)
        exact = round(exact_entropy(codec, llr, sent), 3) if k <= 12 else None
        records.append(
            {
                "n": n,
                "k": k,
                "crc_degree": crc or "none",
                "bler": rounded((decoded != bits).any(axis=1).mean()),
                "channel_cross_entropy_bits": round(entropy(llr, sent), 3),
                "posterior_cross_entropy_bits": round(entropy(logits, sent), 3),
                "exact_map_cross_entropy_bits": exact,
            }
        )
    ax.plot(EDGES, EDGES, "--", color="0.35", lw=1, label="exact")
    ax.set(xlabel="stated probability that a bit is wrong", ylabel="share of those bits that are")
    ax.grid(alpha=0.4)
    ax.legend(fontsize="small")
    study.figure("calibration", figure)
    study.table("calibration", records)


if __name__ == "__main__":
    main()
