"""When the LDPC baseline has converged: its Es/N0 for BLER 0.01 against the iterations allowed."""

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from sionna_pcm.construction.trials.thresholds import Thresholds

ITERATIONS = (20, 50, 100, 200, 400, 800)
NUM_SYMBOLS, TARGET, BATCH = 512, 0.01, 500
STEP_DB, STEPS = 0.005, 128
# Bits a symbol and shaping, and an Es/N0 a little too low for every count of iterations.
STARTS_DB = {
    (4, False): 6.2,
    (4, True): 5.8,
    (6, False): 10.3,
    (6, True): 9.45,
    (8, False): 14.2,
    (8, True): 12.7,
}
Sent = tuple[np.ndarray, ...]  # payloads, symbols and noise of unit variance


def is_wrong(link: pcm.LDPCLink, sent: Sent, esno_db: float) -> np.ndarray:
    (bits, x, noise), no = sent, 10 ** (-esno_db / 10)
    return (link.decode(x + no**0.5 * noise, no)[0] != bits).any(axis=1)


def hard_blocks(link: pcm.LDPCLink, esno_db: float, blocks: int) -> Sent:
    """A block that decodes is taken to decode at every higher SNR, and with more iterations."""
    rng, kept = np.random.default_rng(0), []
    for _ in range(blocks // BATCH):
        bits = rng.integers(2, size=(BATCH, link.k), dtype=np.uint8)
        noise = rng.standard_normal((BATCH, 2 * NUM_SYMBOLS), np.float32).view(np.complex64)
        sent = bits, link.encode(bits), noise * 0.5**0.5
        wrong = is_wrong(link, sent, esno_db)
        kept.append([part[wrong] for part in sent])
    return tuple(map(np.concatenate, zip(*kept, strict=True)))


def required_esno_db(link: pcm.LDPCLink, sent: Sent, start_db: float, errors: int) -> float:
    def fails(rows: np.ndarray, step: float) -> np.ndarray:
        return is_wrong(link, tuple(part[rows] for part in sent), start_db + step * STEP_DB)

    search, middle = Thresholds(fails, len(sent[0])), STEPS / 2
    step = search.crossing(errors, start=middle, leap=middle, precision=1, bounds=(0, STEPS))
    if not 1 < step < STEPS - 1:
        raise ValueError(f"{link.label} must reach its target just above {start_db} dB")
    return round(start_db + step * STEP_DB, 2)


def main() -> None:
    study = Study(__doc__)
    errors, records = study.errors(300), []
    for (m, shaping), start_db in study.cases(STARTS_DB.items()):
        size = m * NUM_SYMBOLS // 2, NUM_SYMBOLS, f"{2**m}qam"
        links = {
            count: pcm.LDPCLink(*size, crc_degree="CRC16", num_iter=count, shaping=shaping)
            for count in study.cases(ITERATIONS, 2)
        }
        sent = hard_blocks(links[ITERATIONS[0]], start_db, round(errors / TARGET))
        for count, link in links.items():
            record = {"constellation": size[2], "shaping": shaping, "iterations": count}
            records.append(record | {"esno_db": required_esno_db(link, sent, start_db, errors)})
            print(records[-1], flush=True)
    study.table("ldpc_iterations", records)


if __name__ == "__main__":
    main()
