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
from benchmarks.shared.sionna_line import IS_TF, LINE
from benchmarks.shared.study import Study
from benchmarks.shared.timing import (
    Job,
    Received,
    Rows,
    microseconds_per_block,
    printed_numbers,
    received,
    seconds,
    timed,
)

FIRST_XLA_CALL = """
import tensorflow as tf
from benchmarks.shared import timing
blocks = timing.received("256-QAM", 128, 1024)
decoder = tf.function(timing.pcm.MultistageSCLDecoder(blocks.code), jit_compile=True)
print(timing.seconds(lambda: decoder(blocks.y, blocks.no).numpy()))
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def _call(function: Any, *inputs: Any, jit_compile: bool = False, eager: bool = False) -> Job:
    if IS_TF:
        import tensorflow as tf

        function = function if eager else tf.function(function, jit_compile=jit_compile)
        tensors = [tf.constant(x) for x in inputs]
    else:
        import torch

        tensors = [torch.as_tensor(x) for x in inputs]
    return Job(lambda: function(*tensors).numpy(), len(inputs[0]))


def _sionna_polar(blocks: Received, batch: int, jit_compile: bool = False, **options: Any) -> Job:
    frozen = blocks.code.frozen_positions[0]
    decoder = PolarSCLDecoder(frozen, 512, list_size=32, crc_degree="CRC16", **options)
    return _call(
        decoder,
        -4 * blocks.y[:batch].real / blocks.no,
        jit_compile=jit_compile,
        eager=not jit_compile,
    )


def _graph_backend(blocks: Received) -> Job:
    return _call(
        pcm.MultistageSCLDecoder(blocks.code, backend="graph"),
        blocks.y[:128],
        blocks.no,
        jit_compile=True,
    )


def polar(rounds: int) -> Rows:
    blocks = received("binary", 1000)
    theirs = _sionna_polar(blocks, 16, cpu_only=True) if IS_TF else _sionna_polar(blocks, 256)
    us = microseconds_per_block(
        {"sionna": theirs, "codec": blocks.decoding(), "graph": _graph_backend(blocks)},
        min(rounds, 3),
    )
    name = f"Sionna {sionna.__version__} `PolarSCLDecoder`" + (", `cpu_only=True`" if IS_TF else "")
    yield name, f"{1e6 / us['sionna']:.1f} blocks/s"
    yield "`Codec`, one thread", f"{us['sionna'] / us['codec']:,.0f}x that"
    yield (
        "graph back end" + " under XLA" * IS_TF + ", batch 128",
        f"{us['sionna'] / us['graph']:,.0f}x that",
    )


def encoders(rounds: int) -> Rows:
    code, bits, *_ = received("64-QAM", 1000)
    crc, ends = CRCEncoder("CRC16"), np.cumsum([0, *code.level_sizes]).tolist()
    levels = zip(code.frozen_positions, ends, ends[1:], strict=False)
    parts = [(PolarEncoder(frozen, 512), slice(a, b)) for frozen, a, b in levels if b > a]

    def by_level(b: Any) -> Any:
        message = crc(b)
        return sum(encode(message[:, part]) for encode, part in parts)

    jobs = {
        "sionna": _call(by_level, bits.astype(np.float32)),
        "layer": _call(pcm.MLCPolarEncoder(code), bits.astype(np.float32)),
        "codec": Job(partial(pcm.Codec(code).encode, bits), len(bits)),
    }
    us = microseconds_per_block(jobs, min(rounds, 5))
    figure = (
        f"the layer {us['sionna'] / us['layer']:.1f}x, `Codec` {us['sionna'] / us['codec']:.0f}x"
    )
    yield "64-QAM, encoding against `CRCEncoder` and `PolarEncoder`", figure


def layers(rounds: int) -> Rows:
    for case in ("binary", "64-QAM"):
        blocks = received(case, 1000)
        layer = _call(pcm.MultistageSCLDecoder(blocks.code), blocks.y, blocks.no)
        codec = Job(partial(pcm.Codec(blocks.code).decode, blocks.y, blocks.no), 1000)
        us = microseconds_per_block(
            {"layer": layer.repeated(8), "codec": codec.repeated(8)}, rounds
        )
        yield (
            f"{case}, native layer, batch 1,000, all cores",
            f"{us['codec'] / us['layer']:.0%} of `Codec`'s rate",
        )


def ldpc(rounds: int) -> Rows:
    link, rng, no = pcm.LDPCLink(1536, 512, "64qam"), np.random.default_rng(0), 10**-1.05
    noise = rng.standard_normal((512, 1024), np.float32).view(np.complex64)
    y = link.encode(rng.integers(2, size=(512, 1536), dtype=np.uint8)) + noise * (no / 2) ** 0.5
    demapper, decoder = (
        Demapper("app", "qam", 6),
        LDPC5GDecoder(LDPC5GEncoder(1536, 3072, 6), cn_schedule="layered"),
    )
    jobs = {
        "sionna": _call(lambda y, no: decoder(demapper(y, no)), y[:128], no),
        "ours": Job(partial(link.decode, y, np.full((512, 1), no, np.float32)), 512),
    }
    us = microseconds_per_block(jobs, min(rounds, 3))
    ours, theirs = 1e6 / us["ours"], 1e6 / us["sionna"]
    figure = f"{ours:,.0f} blocks/s, {ours / theirs:.0f}x Sionna's {theirs:.0f}"
    yield "layered LDPC (3072, 1536) at 10.5 dB, with demapping", figure


def first_xla_call(_: int) -> Rows:
    if IS_TF:
        duration, kilobytes = printed_numbers(FIRST_XLA_CALL, {})
        yield (
            "XLA, 256-QAM, N=1024, batch 128: first call",
            f"{duration:.1f} s, {kilobytes / 1e6:.2f} GB",
        )


def sionna_under_xla(rounds: int) -> Rows:
    blocks = received("binary", 128)
    jobs = {"sionna": _sionna_polar(blocks, 32, jit_compile=True), "ours": _graph_backend(blocks)}
    first = {name: seconds(job.run) for name, job in jobs.items()}
    us = microseconds_per_block(jobs, min(rounds, 3))
    yield (
        "Sionna's `PolarSCLDecoder` under XLA",
        f"{1e6 / us['sionna']:.1f} blocks/s, first call {first['sionna']:.0f} s",
    )
    ours, ratio = 1e6 / us["ours"], us["sionna"] / us["ours"]
    figure = f"{ours:.0f} blocks/s, {ratio:.0f}x that, first call {first['ours']:.0f} s"
    yield "our graph back end under XLA", figure


def main() -> None:
    study = Study(
        __doc__, ("--xla", "only Sionna 1.2's polar decoder under XLA, which compiles for minutes")
    )
    rounds = 1 if study.quick else 5
    if study.options.xla:
        study.table("speed_sionna_xla", timed([sionna_under_xla], rounds))
    else:
        measures = polar, encoders, layers, ldpc, first_xla_call
        study.table(f"speed_sionna_{LINE}", timed(measures, rounds))


if __name__ == "__main__":
    main()
