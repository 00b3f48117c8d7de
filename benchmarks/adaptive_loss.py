"""What `adaptive=True` costs in errors near BLER 1e-4, on the very same noise."""

from speed_native import QUIET_ESNO_DB
from study import Study
from timing import received

import sionna_pcm as pcm

BATCH = 20_000


def main() -> None:
    study, records = Study(__doc__), []
    for case, crc_degree, batches in (
        ("binary", "CRC16", 100),
        ("binary", "CRC11", 25),
        ("binary", "CRC6", 25),
        ("64-QAM", "CRC16", 40),
    ):
        batches, errors = 1 if study.quick else batches, {"plain": 0, "adaptive": 0}
        for seed in range(batches):
            code, bits, y, no = received(
                case, BATCH, esno_db=QUIET_ESNO_DB[case], seed=seed, crc_degree=crc_degree
            )
            for name in errors:
                decoded, _ = pcm.Codec(code, adaptive=name == "adaptive").decode(y, no)
                errors[name] += int((decoded != bits).any(axis=1).sum())
        records.append({"case": case, "CRC": crc_degree, "blocks": batches * BATCH, **errors})
    study.table("adaptive_loss", records)


if __name__ == "__main__":
    main()
