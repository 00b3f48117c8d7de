"""Our decoder on a learned constellation. Needs Sionna 1.2."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.mapping import Constellation, SymbolDemapper

import sionna_pcm as pcm
from benchmarks.shared.study import CONVERGED, Study
from benchmarks.shared.tables import Record, esno_columns, rounded

NUM_SYMBOLS = 512
LDPC: dict[str, Any] = {"crc_degree": "CRC16", "num_iter": CONVERGED}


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


def learned_constellation(study: Study) -> list[Record]:
    length = 32 if study.quick else NUM_SYMBOLS
    points, size = learned_points(50 if study.quick else 2000), (3 * length, length)
    study.save(
        "learned_points", [{"real": rounded(x.real, 6), "imag": rounded(x.imag, 6)} for x in points]
    )
    records = []
    with study.simulator() as simulator:
        for name, constellation in (("64-QAM", "64qam"), ("learned", points)):
            links = {
                "MLC from logits": FromLogits(pcm.construct(*size, constellation)),
                "5G LDPC": pcm.LDPCLink(*size, constellation, **LDPC, labeling="gray"),
            }
            for label, link in links.items():
                found = simulator.required_esno(link, 0.1, target_errors=study.errors(100))
                records.append({"points": name, "link": label} | esno_columns(found))
    return records


def main() -> None:
    study = Study(__doc__)
    study.table("learned_constellation", learned_constellation(study))


if __name__ == "__main__":
    main()
