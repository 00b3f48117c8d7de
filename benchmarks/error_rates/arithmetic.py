"""What decoding on 16-bit integers loses to floats, on the same noise."""

from typing import Any

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study
from benchmarks.shared.tables import Record, rounded

SHORT = 192, 64, "64qam"
# The code, its decoder, and the Es/N0s. Short blocks reach the lowest BLER in minutes.
CASES: dict[str, tuple[Any, ...]] = {
    "MLC": (SHORT, {}, 32, (11.0, 12.0, 12.6)),
    "shaped MLC": (SHORT, {"shaping": True}, 32, (10.5, 11.3, 12.0)),
    "BICM": (SHORT, {"scheme": "bicm"}, 32, (11.8, 12.6, 13.4)),
    "shaped BICM": (SHORT, {"scheme": "bicm", "shaping": True}, 32, (11.2, 12.0, 12.8)),
    "binary, L=4": ((256, 512, "bpsk"), {}, 4, (-1.2, -0.6, 0.0)),
    "MLC, 512 symbols, L=1,024": ((1536, 512, "64qam"), {}, 1024, (9.5, 9.7)),
}
ERRORS, MOST_BLOCKS, SYMBOLS_AT_ONCE = 150, 2_000_000, 1 << 19


def paired(code: Any, list_size: int, esno_db: float, errors: int, most_blocks: int) -> Record:
    """Where both integers and a single path are right, floats are taken to be, in their favour."""
    screen = pcm.Codec(code, 1, arithmetic="float32")
    wide, narrow = (pcm.Codec(code, list_size, arithmetic=name) for name in ("float32", "int16"))
    rng, no = np.random.default_rng(0), 10 ** (-esno_db / 10)
    step = min(SYMBOLS_AT_ONCE * 32 // max(list_size, 32) // code.num_symbols, most_blocks)
    bits = rng.integers(2, size=(step, code.k), dtype=np.uint8)
    x, blocks, wrong = screen.encode(bits), 0, np.zeros((2, 0), bool)
    while wrong[0].sum() < errors and blocks < most_blocks:
        noise = rng.standard_normal((step, 2 * code.num_symbols), np.float32).view(np.complex64)
        y = x + noise * np.float32((no / 2) ** 0.5)
        failed, hard = ((codec.decode(y, no)[0] != bits).any(axis=1) for codec in (narrow, screen))
        hard |= failed
        own = (wide.decode(y[hard], no)[0] != bits[hard]).any(axis=1), failed[hard]
        blocks, wrong = blocks + step, np.concatenate([wrong, own], axis=1)
    floats, integers = wrong
    return {
        "blocks": blocks,
        "float32_errors": int(floats.sum()),
        "only_float32_errors": int((floats & ~integers).sum()),
        "only_int16_errors": int((integers & ~floats).sum()),
    }


def with_losses(rows: list[Record]) -> list[Record]:
    """The ratio of the errors, over the curve's slope there."""
    errors = np.array([max(row["float32_errors"], 1) for row in rows])
    log_bler = np.log(errors / [row["blocks"] for row in rows])
    db_an_error = 1 / errors / np.maximum(-np.gradient(log_bler, [x["esno_db"] for x in rows]), 0.1)
    for row, db in zip(rows, db_an_error, strict=True):
        more, fewer = row["only_int16_errors"], row["only_float32_errors"]
        row["loss_db"] = rounded((more - fewer) * db, 3)
        row["margin_db"] = rounded(1.96 * max(more + fewer, 1) ** 0.5 * db, 3)
    return rows


def main() -> None:
    study, records = Study(__doc__), []
    limits = study.errors(ERRORS), 200 if study.quick else MOST_BLOCKS
    for name, (size, design, list_size, grid) in study.cases(CASES.items()):
        code = pcm.construct(*size, **design)
        records += with_losses(
            [{"case": name, "esno_db": x} | paired(code, list_size, x, *limits) for x in grid]
        )
        study.save("arithmetic", records)
    study.table("arithmetic", records)


if __name__ == "__main__":
    main()
