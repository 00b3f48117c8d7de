"""How often noise alone passes as a DCI."""

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study

K, N, RNTI, BATCH = 40, 108, 0x4601, 50_000
# Each list size gets enough blocks for about ten false alarms.
BLOCKS = {8: 20_000_000, 32: 5_000_000}


def main() -> None:
    study, code, records = Study(__doc__), pcm.construct_control(K, N, "dci", rnti=RNTI), []
    for list_size, blocks in study.cases(BLOCKS.items()):
        codec, rng = pcm.Codec(code, list_size), np.random.default_rng(list_size)
        batches = [100] if study.quick else [BATCH] * (blocks // BATCH)
        noise = (rng.standard_normal((size, N), np.float32) for size in batches)
        passed = sum(int(codec.decode_llr(llr)[1].sum()) for llr in noise)
        counts = {"blocks": sum(batches), "false_alarms": passed}
        expected = {"expected_false_alarms": round(sum(batches) * list_size / 2**24, 1)}
        records.append({"k": K, "n": N, "list_size": list_size} | counts | expected)
    study.table("false_alarms", records)


if __name__ == "__main__":
    main()
