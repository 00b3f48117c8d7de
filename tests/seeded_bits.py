"""Prints digests of what is sent and decoded for seeded blocks. `make check-arm` compares two CPUs.

Many blocks fail, so that the digests depend on every choice of the list.
"""

import argparse
import hashlib

import numpy as np

import sionna_pcm as pcm

# Each compiles a kernel of its own. CI runs the first.
DECODERS = [("int16", 32), ("float32", 32), ("int16", 4), ("int16", 128), ("float32", 8)]
CODES = [
    ((256, 512, "bpsk"), {}, -2.0),
    ((1536, 512, "64qam"), {}, 9.7),
    ((300, 77, "256qam"), {"scheme": "bicm"}, 13.0),
    ((100, 90, "8psk"), {"crc_degree": None}, 2.0),
]
BLOCKS = 40


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array)).hexdigest()[:12]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoders", type=int, default=len(DECODERS), help="the first so many")
    for arithmetic, list_size in DECODERS[: parser.parse_args().decoders]:
        for size, design, esno_db in CODES:
            code, rng = pcm.construct(*size, **design), np.random.default_rng(0)
            codec, no = pcm.Codec(code, list_size, arithmetic=arithmetic), 10 ** (-esno_db / 10)
            bits = rng.integers(2, size=(BLOCKS, code.k), dtype=np.uint8)
            x = codec.encode(bits)
            noise = rng.standard_normal((BLOCKS, 2 * code.num_symbols)).view(complex)
            decoded, passed = codec.decode(x + noise * (no / 2) ** 0.5, no)
            wrong = (decoded != bits).any(axis=1).sum()
            print(
                arithmetic, list_size, size, wrong, *map(digest, (x, decoded, passed)), flush=True
            )


if __name__ == "__main__":
    main()
