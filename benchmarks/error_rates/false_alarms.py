"""How often noise alone passes as a DCI."""

import numpy as np

import sionna_pcm as pcm
from benchmarks.shared.study import Study

K, N, RNTI, BATCH = 40, 108, 0x4601, 50_000
# The RNTI and the list size, and enough blocks for ten false alarms or more.
BLOCKS = {(RNTI, 8): 20_000_000, (RNTI, 32): 5_000_000, (None, 8): BATCH, (None, 32): BATCH}


def main() -> None:
    study, records = Study(__doc__), []
    for (rnti, list_size), blocks in study.cases(BLOCKS.items()):
        code, checks = pcm.construct_control(K, N, "dci", rnti=rnti), 8 if rnti is None else 24
        codec, rng = pcm.Codec(code, list_size), np.random.default_rng(list_size)
        batches = [100] if study.quick else [BATCH] * (blocks // BATCH)
        noise = (rng.standard_normal((size, N), np.float32) for size in batches)
        passed = sum(int(codec.decode_llr(llr)[1].sum()) for llr in noise)
        counts = {"blocks": sum(batches), "false_alarms": passed}
        expected = {"expected_false_alarms": round(sum(batches) * list_size / 2**checks, 1)}
        case = {"k": K, "n": N, "rnti_known": rnti is not None, "list_size": list_size}
        records.append(case | counts | expected)
    study.table("false_alarms", records)


if __name__ == "__main__":
    main()
