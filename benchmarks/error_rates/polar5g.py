"""Our `Polar5GDecoder` beside the installed Sionna's: the sizes it decodes, and its error rate."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from sionna.phy.fec import polar

import sionna_pcm as pcm
from benchmarks.shared.qpsk_llrs import transmit
from benchmarks.shared.sionna_line import LINE
from benchmarks.shared.study import Study

# Between them: no rate matching, puncturing, shortening, repetition, and both interleavers.
CODES = (
    (64, 128, "uplink"),
    (32, 100, "uplink"),
    (140, 200, "uplink"),
    (40, 288, "uplink"),
    (40, 216, "downlink"),
    (256, 512, "uplink"),
    (512, 1024, "uplink"),
)


def fails(decoder: Any, bits: np.ndarray, llr: np.ndarray) -> np.ndarray:
    return (np.asarray(decoder(llr)) != bits).any(axis=1)


def encoders(channel_type: str, step: int) -> Iterator[Any]:
    """At every `step`-th n: the least and the greatest k, one at random, and both sides of 7/16."""
    rng, is_uplink = np.random.default_rng(0), channel_type == "uplink"
    least, crc, longest = (12, 11, 1088) if is_uplink else (1, 24, 576)
    for n in range(18 if is_uplink else 25, longest + 1, step):
        most = min(max(n - 11, min(n - 6, 19)), 1013) if is_uplink else min(n - 24, 140)
        punctured = 7 * n // 16 - crc
        for k in sorted(
            {least, most, int(rng.integers(least, most + 1)), punctured, punctured + 1}
        ):
            if least <= k <= most:
                with contextlib.redirect_stdout(io.StringIO()):
                    encoder = polar.Polar5GEncoder(k, n, channel_type)
                yield encoder


def sweep(channel_type: str, step: int) -> dict[str, Any]:
    sizes = failed = 0
    for encoder in encoders(channel_type, step):
        sizes += 1
        if fails(pcm.Polar5GDecoder(encoder, "SCL"), *transmit(encoder, 8, 20.0)).any():
            failed += 1
            print(f"Not decoded: k={encoder.k}, n={encoder.n}, {channel_type}")
    return {"channel_type": channel_type, "sizes": sizes, "failed_sizes": failed}


def operating_point(encoder: Any, decoder: Any, bler: float) -> tuple[float, float]:
    """The Es/N0 near which `decoder` has this BLER, and how fast log BLER falls there, per dB."""

    def measure(esno_db: float, errors: int) -> float:
        return fails(decoder, *transmit(encoder, round(errors / bler), esno_db, seed=1)).mean()

    low, high = -10.0, 10.0
    while high - low > 0.05:
        middle = (low + high) / 2
        low, high = (middle, high) if measure(middle, 40) > bler else (low, middle)
    esno_db, step = round(high, 2), 4 / encoder.n**0.5
    return esno_db, math.log(measure(esno_db - step, 300) / measure(esno_db + step, 300)) / step / 2


def difference(code: tuple[int, int, str], dec_type: str, bler: float, errors: int) -> Any:
    encoder = polar.Polar5GEncoder(*code)
    ours, theirs = (module.Polar5GDecoder(encoder, dec_type) for module in (pcm, polar))
    esno_db, slope = operating_point(encoder, ours, bler)
    bits, llr = transmit(encoder, round(errors / bler), esno_db)
    we_fail = fails(ours, bits, llr)
    # At a low BLER, Sionna's slow list decoder is credited with the blocks that we get right with
    # both 2 and 8 paths. That can only overstate our loss.
    is_given = np.ones(len(bits), bool)
    if dec_type != "SC" and bler < 0.1:
        is_given = we_fail | fails(pcm.Polar5GDecoder(encoder, "SCL", 2), bits, llr)
    given, they_fail = np.flatnonzero(is_given), np.zeros(len(bits), bool)
    batch = 2000 if dec_type == "SC" else (1 << 15) // encoder.n
    for rows in np.split(given, range(batch, len(given), batch)):
        they_fail[rows] = fails(theirs, bits[rows], llr[rows])
    counts = int(we_fail.sum()), int(they_fail.sum())
    # The variance of a log ratio of paired counts comes from the blocks that only one side fails.
    deviation = math.sqrt((we_fail ^ they_fail).sum() / math.prod(counts))
    return dict(zip(("k", "n", "channel_type"), code, strict=True)) | {
        "dec_type": dec_type,
        "bler": bler,
        "esno_db": esno_db,
        "blocks": len(bits),
        "given_to_sionna": len(given),
        "our_errors": counts[0],
        "sionna_errors": counts[1],
        "lead_db": round(math.log(counts[1] / counts[0]) / slope, 3),
        "margin_db": round(1.96 * deviation / slope, 3),
    }


def differences(study: Study) -> Iterator[dict[str, Any]]:
    # Sionna 1.2's list decoder is fast enough only in its hybrid form, and for short codes.
    listed = "hybSCL" if LINE == "tf" else "SCL"
    for code in CODES[:1] if study.quick else CODES[:2] if LINE == "tf" else CODES:
        # Longer codes have steeper curves, so fewer errors give the same margin in dB.
        errors = study.errors((200 if LINE == "tf" else 500) * 128 // max(code[1], 128) + 100)
        for dec_type, bler in study.cases([(listed, 0.1), (listed, 0.01), ("SC", 0.01)]):
            yield difference(code, dec_type, bler, errors)


def main() -> None:
    study = Study(__doc__, ("--only", "one of the two", {"choices": ("sizes", "errors")}))
    warnings.simplefilter("ignore")  # both libraries advise against SC
    if study.options.only != "errors":
        step = 499 if study.quick else 7 if LINE == "tf" else 3
        study.table(f"polar5g_sizes_{LINE}", [sweep(way, step) for way in ("uplink", "downlink")])
    if study.options.only != "sizes":
        study.table(f"polar5g_errors_{LINE}", list(differences(study)))


if __name__ == "__main__":
    main()
