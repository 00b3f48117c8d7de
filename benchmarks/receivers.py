"""Our decoder behind an EP detector and on a learned constellation. Needs Sionna 1.2."""

from collections.abc import Callable
from functools import cache
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel import AWGN, FlatFadingChannel
from sionna.phy.mapping import BinarySource, Constellation, Mapper, SymbolDemapper
from sionna.phy.mimo import EPDetector
from study import Study, with_margin

import sionna_pcm as pcm

NUM_SYMBOLS, STREAMS = 512, 4


def crossings(blers: Callable[[float], np.ndarray], start_db: float, target: float) -> np.ndarray:
    """Where each of the error rates that `blers` gives crosses `target`."""
    rows = [blers(start_db)]
    assert rows[0].min() > target
    while rows[-1].max() > target:
        rows.append(blers(start_db + 0.25 * len(rows)))
    grid = start_db + 0.25 * np.arange(len(rows))
    return np.array(
        [np.interp(-np.log(target), -np.log(c + 1e-4), grid) for c in np.transpose(rows)]
    )


def ep_detection(study: Study) -> list[dict[str, Any]]:
    """4x4 i.i.d. Rayleigh. Random bits are detected once, and descrambled into each code's LLRs."""
    size, slots = (2 * NUM_SYMBOLS, NUM_SYMBOLS, "16qam"), 32
    source, mapper, detector = BinarySource(), Mapper("qam", 4), EPDetector("bit", 4)
    channel = FlatFadingChannel(STREAMS, STREAMS, return_channel=True)
    ldpc, codec = (
        pcm.LDPCLink(*size),
        pcm.Codec(pcm.construct(*size, scheme="bicm", channel="rayleigh")),
    )
    rng, points = np.random.default_rng(0), Constellation("qam", 4)().numpy()

    @tf.function(jit_compile=True)
    def llrs_of_zeros(no: Any) -> Any:
        sent = source([slots * NUM_SYMBOLS, STREAMS, 4])
        y, h = channel(mapper(sent)[..., 0], no)
        llr = detector(y, h, tf.cast(no, tf.complex64) * tf.eye(STREAMS, dtype=tf.complex64))
        by_slot = tf.reshape(llr * (1 - 2 * sent), [slots, NUM_SYMBOLS, STREAMS, 4])
        return tf.reshape(tf.transpose(by_slot, [0, 2, 1, 3]), [slots * STREAMS, -1])

    def block_errors(link: Any, llr: np.ndarray) -> int:
        bits = rng.integers(2, size=(len(llr), size[0]), dtype=np.uint8)
        labels = np.abs(link.encode(bits)[..., None] - points).argmin(axis=-1)
        coded = (labels[..., None] >> np.arange(3, -1, -1) & 1).reshape(llr.shape)
        return int((link.decode_llr(llr * (1 - 2 * coded))[0] != bits).any(axis=1).sum())

    @cache
    def blers(esno_db: float) -> np.ndarray:
        errors, blocks = np.zeros(2), 0
        while errors.min() < study.errors(60) and blocks < 4000:
            llr = llrs_of_zeros(tf.constant(10 ** (-esno_db / 10))).numpy()
            errors, blocks = (
                errors + [block_errors(x, llr) for x in (ldpc, codec)],
                blocks + len(llr),
            )
        print(esno_db, errors, blocks, flush=True)
        return errors / blocks

    config.seed = 1
    found = {
        target: crossings(blers, 4.0, target) for target in (0.1, 0.01)[: 1 if study.quick else 2]
    }
    return [{"BLER": t, "5G LDPC": f"{a:.2f}", "BICM": f"{b:.2f}"} for t, (a, b) in found.items()]


def learned_points(steps: int) -> np.ndarray:
    """64 points trained end to end on AWGN, for the cross-entropy of the symbol."""
    config.seed = 1
    parts, no = tf.Variable(config.tf_rng.normal([2, 64])), tf.constant(10**-0.97)
    constellation = Constellation("custom", 6, tf.complex(*tf.unstack(parts)), True, True)
    demapper, channel = SymbolDemapper(constellation=constellation), AWGN()
    optimizer = keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(0.03, steps))
    labels = tf.tile(tf.range(64)[None], [64, 1])

    @tf.function
    def step() -> None:
        with tf.GradientTape() as tape:
            constellation.points = tf.complex(parts[0], parts[1])
            logits = demapper(channel(tf.gather(constellation(), labels), no), no)
            loss = tf.reduce_mean(tf.nn.sparse_softmax_cross_entropy_with_logits(labels, logits))
        optimizer.apply_gradients([(tape.gradient(loss, parts), parts)])

    for _ in range(steps):
        step()
    constellation.points = tf.complex(parts[0], parts[1])
    return constellation().numpy()


class FromLogits(pcm.MLCLink):
    def decode(self, y: np.ndarray, no: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        constellation = Constellation("custom", 6, tf.constant(self.code.points, tf.complex64))
        logits = SymbolDemapper(constellation=constellation)(y, no)
        return pcm.Codec(self.code, num_threads=1).decode_logits(logits)


def learned_constellation(study: Study) -> list[dict[str, Any]]:
    points, size = learned_points(100 if study.quick else 2000), (3 * NUM_SYMBOLS, NUM_SYMBOLS)
    if not study.quick:
        np.savetxt(
            study.folder / "learned_points.csv", np.c_[points.real, points.imag], "%.6f", ","
        )
    records = []
    with study.simulator() as simulator:
        for name, constellation in (("64-QAM", "64qam"), ("learned", points)):
            links = {
                "MLC from logits": FromLogits(pcm.construct(*size, constellation)),
                "5G LDPC": pcm.LDPCLink(*size, constellation),
            }
            found = {
                n: simulator.required_esno(x, 0.1, target_errors=study.errors(100))
                for n, x in links.items()
            }
            records.append({"points": name} | {n: with_margin(x) for n, x in found.items()})
    return records


def main() -> None:
    study = Study(__doc__)
    for measure in (learned_constellation, ep_detection):
        study.table(measure.__name__, measure(study))


if __name__ == "__main__":
    main()
