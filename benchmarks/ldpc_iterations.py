"""When the LDPC baseline has converged: its Es/N0 for BLER 0.01 against the iterations allowed."""

import numpy as np
from study import Study

import sionna_pcm as pcm

ITERATIONS = (20, 50, 100, 200, 400, 1000)
NUM_SYMBOLS, TARGET, BATCH, STEP_DB = 512, 0.01, 500, 0.01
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


def hard_blocks(link: pcm.LDPCLink, esno_db: float, blocks: int) -> Sent:
    """Those among `blocks` that `link` gets wrong."""
    rng, kept = np.random.default_rng(0), []
    for _ in range(blocks // BATCH):
        bits = rng.integers(2, size=(BATCH, link.k), dtype=np.uint8)
        x = link.encode(bits)
        noise = rng.standard_normal((BATCH, 2 * NUM_SYMBOLS), np.float32).view(np.complex64)
        kept.append(failing(link, (bits, x, noise * np.float32(0.5**0.5)), esno_db))
    return tuple(map(np.concatenate, zip(*kept, strict=True)))


def failing(link: pcm.LDPCLink, sent: Sent, esno_db: float) -> Sent:
    (bits, x, noise), no = sent, 10 ** (-esno_db / 10)
    is_wrong = (link.decode(x + no**0.5 * noise, no)[0] != bits).any(axis=1)
    return tuple(part[is_wrong] for part in sent)


def required_esno_db(link: pcm.LDPCLink, sent: Sent, esno_db: float, errors: int) -> float:
    """A block that decodes is taken to decode at every higher SNR, and with more iterations."""
    first = esno_db
    for step in (8 * STEP_DB, 2 * STEP_DB, STEP_DB):
        while len((left := failing(link, sent, esno_db + step))[0]) > errors:
            sent, esno_db = left, esno_db + step
    if esno_db == first:
        raise ValueError(f"{link.label} must start below its target, got {first} dB")
    return round(esno_db + STEP_DB, 2)


def main() -> None:
    study = Study(__doc__)
    errors, records = study.errors(300), []
    for (m, shaping), start_db in list(STARTS_DB.items())[: 1 if study.quick else None]:
        size = m * NUM_SYMBOLS // 2, NUM_SYMBOLS, f"{2**m}qam"
        links = {
            count: pcm.LDPCLink(*size, crc_degree="CRC16", num_iter=count, shaping=shaping)
            for count in ITERATIONS
        }
        sent = hard_blocks(links[ITERATIONS[0]], start_db, round(errors / TARGET))
        record = {"constellation": size[2], "shaping": shaping}
        for count, link in links.items():
            sent = failing(link, sent, start_db)
            record[str(count)] = required_esno_db(link, sent, start_db, errors)
        records.append(record)
        print(record, flush=True)
    study.table("ldpc_iterations", records)


if __name__ == "__main__":
    main()
