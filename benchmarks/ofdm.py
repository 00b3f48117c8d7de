"""Which design serves an OFDM link on correlated fading, beside 5G LDPC. Needs Sionna 1.2."""

from typing import Any

import numpy as np
import tensorflow as tf
from ofdm_channel import EqualizedOFDM
from sionna.phy import config
from study import Study, with_margin

import sionna_pcm as pcm
from sionna_pcm.links.base import FixedRateLink, Link
from sionna_pcm.links.counts import Counts


class OverOFDM(Link):
    """Another link's encoder and decoder around the Sionna blocks."""

    def __init__(self, inner: FixedRateLink, channel: Any, label: str) -> None:
        self._inner, self._channel, self.label = inner, channel, label
        self.num_symbols, self.reference_code = inner.num_symbols, inner.reference_code

    def settings(self) -> dict[str, Any]:
        return {**self._inner.settings(), "channel": "ofdm tdl-c 300 ns, ls, lmmse"}

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        config.seed = int(rng.integers(2**31))
        bits = rng.integers(2, size=(blocks, self._inner.k), dtype=np.uint8)
        x_hat, no_eff = self._channel(self._inner.encode(bits), np.float32(10 ** (-esno_db / 10)))
        return Counts.of(bits, *self._inner.decode(x_hat.numpy(), no_eff.numpy()))


def links(resource_blocks: int) -> list[OverOFDM]:
    config.seed = 0  # the pilots are drawn at random
    ofdm = EqualizedOFDM(resource_blocks)

    @tf.function(
        input_signature=[tf.TensorSpec([None, ofdm.num_symbols], tf.complex64), tf.TensorSpec([])]
    )
    def channel(x: Any, no: Any) -> tuple[Any, Any]:
        x_hat, no_eff = ofdm(x[:, None, None], no)
        return x_hat[:, 0, 0], no_eff[:, 0, 0]

    size = 3 * ofdm.num_symbols, ofdm.num_symbols, "64qam"
    designs = {
        "AWGN design": {},
        "AWGN design, interleaved": {"interleave": True},
        "TDL design": {"channel": ofdm.model},
        "TDL design, interleaved": {"channel": ofdm.model, "interleave": True},
        "TDL design, interleaved, Gray": {
            "channel": ofdm.model,
            "interleave": True,
            "labeling": "gray",
        },
        "callable design": {"channel": channel},
        "callable design, interleaved": {"channel": channel, "interleave": True},
        "callable design, interleaved, shaped": {
            "channel": channel,
            "interleave": True,
            "shaping": True,
        },
        "callable design, interleaved, Gray": {
            "channel": channel,
            "interleave": True,
            "labeling": "gray",
        },
    }
    inner = {
        label: pcm.MLCLink(pcm.construct(*size, **options)) for label, options in designs.items()
    }
    inner["BICM polar"] = pcm.BICMPolarLink(*size)
    inner["5G LDPC"] = pcm.LDPCLink(*size)
    return [OverOFDM(link, channel, label) for label, link in inner.items()]


def main() -> None:
    study = Study(__doc__)
    cases = {1: (0.1,)} if study.quick else {4: (0.1, 0.01), 12: (0.1,)}
    records: dict[str, dict[str, str]] = {}
    runs = [(link, targets) for blocks, targets in cases.items() for link in links(blocks)]
    with study.simulator(num_workers=1) as simulator:  # Sionna has one global generator
        for link, targets in runs:
            for target in targets:
                required = simulator.required_esno(link, target, target_errors=study.errors(100))
                record = records.setdefault(link.label, {"design": link.label})
                record[f"{link.num_symbols} symbols, BLER {target:g}"] = with_margin(required)
    study.table("ofdm", list(records.values()))


if __name__ == "__main__":
    main()
