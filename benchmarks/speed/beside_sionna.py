"""Our decoders beside those of the installed Sionna."""

from functools import partial
from typing import Any

import numpy as np
import sionna
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.fec.polar import PolarEncoder, PolarSCLDecoder
from sionna.phy.mapping import Demapper

import sionna_pcm as pcm
from benchmarks.shared.layer_calls import layer_call
from benchmarks.shared.sionna_line import IS_TF, LINE
from benchmarks.shared.study import Study
from benchmarks.shared.timing import (
    Effort,
    Figure,
    Job,
    Received,
    Rows,
    microseconds_per_block,
    printed_numbers,
    received,
    timed,
)

SPEED_UP = "times Sionna's rate"
FIRST_XLA_CALL = """
import tensorflow as tf
from benchmarks.shared import timing
blocks = timing.received("256-QAM", 128, 1024)
decoder = tf.function(timing.pcm.MultistageSCLDecoder(blocks.code), jit_compile=True)
print(timing.seconds(lambda: decoder(blocks.y, blocks.no).numpy()))
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def _sionna_polar(blocks: Received, batch: int, **options: Any) -> Job:
    frozen = blocks.code.frozen_positions[0]
    decoder = PolarSCLDecoder(frozen, 512, list_size=32, crc_degree="CRC16", **options)
    return layer_call(decoder, -4 * blocks.y[:batch].real / blocks.no, eager=True)


def _graph_backend(blocks: Received) -> Job:
    return layer_call(
        pcm.MultistageSCLDecoder(blocks.code, backend="graph"),
        blocks.y[:128],
        blocks.no,
        jit_compile=True,
    )


def polar(effort: Effort) -> Rows:
    blocks = received("binary", effort.blocks(1000))
    batch, options = (16, {"cpu_only": True}) if IS_TF else (256, {})
    theirs = _sionna_polar(blocks, effort.blocks(batch), **options)
    us = microseconds_per_block(
        {"sionna": theirs, "codec": blocks.decoding(), "graph": _graph_backend(blocks)},
        min(effort.rounds, 3),
    )
    name = f"Sionna {sionna.__version__} PolarSCLDecoder" + ", cpu_only=True" * IS_TF
    yield Figure(name, "binary", 1e6 / us["sionna"], "blocks/s")
    yield Figure("Codec, one thread", "binary", us["sionna"] / us["codec"], SPEED_UP)
    name = "graph back end" + " under XLA" * IS_TF
    yield Figure(name, "binary, batch 128", us["sionna"] / us["graph"], SPEED_UP)


def encoders(effort: Effort) -> Rows:
    code, bits, *_ = received("64-QAM", effort.blocks(1000))
    crc, ends = CRCEncoder("CRC16"), np.cumsum([0, *code.level_sizes]).tolist()
    levels = zip(code.frozen_positions, ends, ends[1:], strict=False)
    parts = [(PolarEncoder(frozen, 512), slice(a, b)) for frozen, a, b in levels if b > a]

    def by_level(b: Any) -> Any:
        message = crc(b)
        return sum(encode(message[:, part]) for encode, part in parts)

    jobs = {
        "sionna": layer_call(by_level, bits.astype(np.float32)),
        "layer": layer_call(pcm.MLCPolarEncoder(code), bits.astype(np.float32)),
        "codec": Job(partial(pcm.Codec(code).encode, bits), len(bits)),
    }
    us = microseconds_per_block(jobs, min(effort.rounds, 5))
    yield Figure("encoding, the layer", "64-QAM", us["sionna"] / us["layer"], SPEED_UP)
    yield Figure("encoding, Codec", "64-QAM", us["sionna"] / us["codec"], SPEED_UP)


def layers(effort: Effort) -> Rows:
    for case in ("binary", "64-QAM"):
        blocks = received(case, effort.blocks(1000))
        layer = layer_call(pcm.MultistageSCLDecoder(blocks.code), blocks.y, blocks.no)
        codec = Job(partial(pcm.Codec(blocks.code).decode, blocks.y, blocks.no), len(blocks.y))
        us = microseconds_per_block(
            {"layer": layer.repeated(8), "codec": codec.repeated(8)}, effort.rounds
        )
        share = 100 * us["codec"] / us["layer"]
        yield Figure("native layer, all cores", f"{case}, batch 1000", share, "% of Codec's rate")


def ldpc(effort: Effort) -> Rows:
    link, rng, no = pcm.LDPCLink(1536, 512, "64qam"), np.random.default_rng(0), 10**-1.05
    noise = rng.standard_normal((512, 1024), np.float32).view(np.complex64)
    y = link.encode(rng.integers(2, size=(512, 1536), dtype=np.uint8)) + noise * (no / 2) ** 0.5
    demapper, decoder = (
        Demapper("app", "qam", 6),
        LDPC5GDecoder(LDPC5GEncoder(1536, 3072, 6), cn_schedule="layered"),
    )
    jobs = {
        "sionna": layer_call(lambda y, no: decoder(demapper(y, no)), y[: effort.blocks(128)], no),
        "ours": Job(partial(link.decode, y, np.full((512, 1), no, np.float32)), 512),
    }
    us = microseconds_per_block(jobs, min(effort.rounds, 3))
    case = "(1536, 3072) at 10.5 dB, with demapping"
    yield Figure("Sionna's layered LDPC decoder", case, 1e6 / us["sionna"], "blocks/s")
    yield Figure("our layered LDPC decoder", case, 1e6 / us["ours"], "blocks/s")
    yield Figure("our layered LDPC decoder", case, us["sionna"] / us["ours"], SPEED_UP)


def first_xla_call(effort: Effort) -> Rows:
    if IS_TF and not effort.quick:  # a fresh process, which imports and compiles all anew
        duration, kilobytes = printed_numbers(FIRST_XLA_CALL, {})
        case = "256-QAM, N=1024, batch 128"
        yield Figure("time of the first call under XLA", case, duration, "s")
        yield Figure("memory of the first call under XLA", case, kilobytes / 1e6, "GB")


def main() -> None:
    study, measures = Study(__doc__), (polar, encoders, layers, ldpc, first_xla_call)
    study.table(f"speed_sionna_{LINE}", timed(measures, Effort.of(study)))


if __name__ == "__main__":
    main()
