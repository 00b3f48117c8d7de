"""Our decoders beside those of the installed Sionna."""

from functools import partial
from typing import Any

import numpy as np
import sionna
from sionna.phy import ofdm
from sionna.phy.channel import OFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.fec.polar import PolarEncoder, PolarSCLDecoder
from sionna.phy.mapping import Demapper
from sionna.phy.mimo import StreamManagement
from speed_processes import printed_numbers
from timing import Job, Received, Rows, microseconds_per_block, received, seconds, simulation

import sionna_pcm as pcm

IS_TF = sionna.__version__.startswith("1.")
FIRST_XLA_CALL = """
import tensorflow as tf, timing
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


def slot_overhead(rounds: int) -> Rows:
    """`OFDMSlot` under the simulator, against the same blocks and a `Codec` called in a loop."""
    grid = ofdm.ResourceGrid(14, 48, 30e3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[2])
    fill, estimate = ofdm.ResourceGridMapper(grid), ofdm.LSChannelEstimator(grid)
    fade = OFDMChannel(
        TDL("C", 300e-9, 3.5e9, min_speed=1.0, num_rx_ant=4), grid, normalize_channel=True
    )
    equalize = ofdm.LMMSEEqualizer(grid, StreamManagement(np.array([[1]]), 1))

    def air(x: Any, no: Any) -> Any:
        y = fade(fill(x), no)
        return equalize(y, *estimate(y, no), no)

    if IS_TF:
        import tensorflow as tf

        air = tf.function(air)
    codec, rng = (
        pcm.Codec(pcm.construct(1872, 624, "64qam", scheme="bicm")),
        np.random.default_rng(0),
    )

    def directly() -> None:
        for _ in range(16):
            x = codec.encode(rng.integers(2, size=(64, 1, 1, 1872), dtype=np.uint8))
            codec.decode(*air(x, np.array(10**-0.85, np.float32)))

    link = pcm.MLCLink(codec.code, channel=pcm.OFDMSlot("TDL-C", 4, num_rx_antennas=4))
    jobs = {"direct": Job(directly, 1024), "slot": simulation(link, 8.5, 1024, num_workers=None)}
    us = microseconds_per_block(jobs, min(rounds, 3))
    yield (
        "`OFDMSlot` under the simulator, TDL-C, 1x4",
        f"{us['slot'] / us['direct']:.2f}x the time of direct calls",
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


MEASURES = polar, encoders, layers, slot_overhead, ldpc, first_xla_call
