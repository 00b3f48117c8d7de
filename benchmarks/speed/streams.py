"""The time and the memory of the cancelling decoder, and of the stream links."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

import sionna_pcm as pcm
from benchmarks.shared import stream_links as links
from benchmarks.shared.flat_mimo import FlatRayleigh
from benchmarks.shared.sionna_line import compiled
from benchmarks.shared.study import Study
from benchmarks.shared.timing import (
    Effort,
    Figure,
    Job,
    Rows,
    microseconds_per_block,
    peak_gigabytes,
    simulation,
    timed,
)
from sionna_pcm.baselines.mimo.detectors import as_tensor, detect
from sionna_pcm.streams.kernel import factorise
from sionna_pcm.streams.vectors import Vectors

VECTORS = 256
BITS_A_SYMBOL = 3
BLOCKS = 256
# The streams, the antennas, and an Es/N0 of one stream for a BLER of a few percent.
ARRAYS = (4, 4, 7.5), (8, 8, 4.5), (12, 64, -7.2)
# Where each link has a BLER near 0.1 on the 4x4 slot, for one stream.
ON_THE_SLOT = {
    links.OURS: 8.9,
    links.LIST_OF_32: 9.1,
    links.LIST_OF_8: 9.3,
    links.SHAPED: 8.5,
    links.CANCELLED: 9.1,
    links.LMMSE: 11.8,
    links.EP: 11.3,
    links.KBEST: 10.3,
}
WIDEST_SLOT = """
import sionna_pcm as pcm
slot = pcm.OFDMSlot("TDL-C", {}, num_streams=4, num_rx_antennas=4, estimation="lmmse")
code = pcm.construct_streams(12 * slot.num_symbols, slot.num_symbols, 4, channel=slot)
pcm.Simulator(progress=False).point(pcm.StreamLink(code, slot), 10, max_blocks=24)
"""


def received(code: pcm.StreamCode, channel: FlatRayleigh, esno_db: float, blocks: int) -> Vectors:
    bits = np.random.default_rng(0).integers(2, size=(blocks, code.k))
    x = pcm.Codec(code).encode(bits).swapaxes(1, 2)
    y, h, no = zip(*channel._observations(x, 10 ** (-esno_db / 10), 0), strict=True)
    return Vectors(np.concatenate(y), np.concatenate(h), no[0][None, :1, None])


def codes_alone(code: pcm.StreamCode, vectors: Vectors) -> Callable[[], object]:
    """Each stream's decoder, on what the cancelling one gives it."""
    codecs = [pcm.Codec(own, num_threads=1) for own in code._sent_codes]
    inputs = []
    decided: list[np.ndarray] = []
    for codec, stage in zip(codecs, factorise(code._placement, vectors), strict=True):
        y = stage.y - sum(
            x * coupling for x, coupling in zip(decided, stage.couplings, strict=True)
        )
        inputs.append((y, stage.no))
        decided.append(codec.encode(codec.decode(y, stage.no)[0]))
    return lambda: [codec.decode(*own) for codec, own in zip(codecs, inputs, strict=True)]


def sionnas_receiver(k: int, vectors: Vectors) -> Job:
    """K-best on 16-QAM, and Sionna's default decoder. Its time does not depend on the signal."""
    y, h = (x[:8].reshape(-1, *x.shape[2:]) for x in vectors[:2])
    n = 4 * vectors.h.shape[1] * vectors.h.shape[3]
    decoder = compiled(LDPC5GDecoder(LDPC5GEncoder(k, n)))

    def run() -> None:
        llr = detect("kbest", 4, y, h, np.full(len(y), vectors.noise.item()))
        decoder(as_tensor(llr.reshape(-1, n)))

    return Job(run, len(vectors.y[:8]))


def decoder(effort: Effort) -> Rows:
    cases = [(*ARRAYS[0], True), *((*array, False) for array in ARRAYS)]
    for streams, antennas, esno_db, shaping in cases[1:2] if effort.quick else cases:
        channel = FlatRayleigh(32 if effort.quick else VECTORS, streams, antennas)
        size = BITS_A_SYMBOL * streams * channel.num_symbols, channel.num_symbols, streams
        code = pcm.construct_streams(*size, channel=channel, shaping=shaping)
        blocks = effort.blocks(BLOCKS)
        vectors = received(code, channel, esno_db - 0.5 * shaping, blocks)
        codec = pcm.Codec(code, num_threads=1)
        decode = partial(codec.decode_streams, vectors.y, vectors.h, vectors.noise.item())
        jobs = {
            "decode_streams": Job(decode, blocks),
            "its codes alone": Job(codes_alone(code, vectors), blocks),
            "its factorisation": Job(partial(factorise, code._placement, vectors), blocks),
        }
        if streams == 4 and not shaping:
            jobs["K-best and Sionna's decoder"] = sionnas_receiver(code.k, vectors)
        case = f"{streams}x{antennas}{', shaped' * shaping}"
        for what, us in microseconds_per_block(jobs, effort.rounds).items():
            yield Figure(what, case, us, "µs")
        yield Figure("BLER", case, 1 - decode()[1].mean(), "share")
        if streams == 4 and not shaping:
            yield from working_memory(codec, vectors)


def working_memory(codec: pcm.Codec, vectors: Vectors) -> Rows:
    """Beyond the result."""
    for copies in (1, 16):
        y, h = (np.broadcast_to(x, (copies, *x.shape)) for x in vectors[:2])
        tracemalloc.start()
        bits, _ = codec.decode_streams(y, h, vectors.noise.item())
        peak = tracemalloc.get_traced_memory()[1] - bits.nbytes
        tracemalloc.stop()
        yield Figure("working memory", f"batch {copies * len(vectors.y)}", peak / 1e6, "MB")


def on_the_slot(effort: Effort) -> Rows:
    slot = links.practical_slot("TDL-C", 1 if effort.quick else 4, 4, 4)
    k = 4 * BITS_A_SYMBOL * slot.num_symbols
    jobs = {}
    for name, esno_db in list(ON_THE_SLOT.items())[: 1 if effort.quick else None]:
        given = {"num_layers": 4, "constellation": "16qam"} if name == links.KBEST else {}
        link = links.link_of(name, k, slot, 0.1, **given)
        blocks = effort.blocks({links.KBEST: 4, links.EP: 16}.get(name, 128))
        jobs[name] = simulation(link, esno_db, blocks)
    # The link without cancelling: a block on each stream, behind the LMMSE equalizer.
    code = pcm.construct(k // 4, slot.num_symbols, "64qam", scheme="bicm", channel=slot)
    plain = simulation(pcm.MLCLink(code, channel=slot), 14.0, 4 * effort.blocks(128))
    jobs["MLCLink, list of 32"] = plain._replace(blocks=plain.blocks // 4)
    for name, us in microseconds_per_block(jobs, min(effort.rounds, 3)).items():
        yield Figure("a slot under the simulator", name, us / 1000, "ms")


def widest_slot(effort: Effort) -> Rows:
    width = 1 if effort.quick else 275
    yield Figure("peak memory", f"{width} RB, 4x4", peak_gigabytes(WIDEST_SLOT.format(width)), "GB")


def main() -> None:
    study = Study(__doc__)
    measures = study.cases((decoder, on_the_slot, widest_slot), 2)
    study.table("speed_streams", timed(measures, Effort.of(study)))


if __name__ == "__main__":
    main()
