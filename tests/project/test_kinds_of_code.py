"""Each cell of the manual's table of what a kind of code takes, run on codes of that kind."""

from functools import cache, partial

import numpy as np
import pytest
from helpers import ROOT, logits_of

import sionna_pcm as pcm

FIXED = partial(pcm.construct, 64, 32, "16qam", crc_degree="CRC6")
FAMILY = partial(pcm.CodeFamily, 32, crc_degree="CRC6")
COLUMNS = [
    {
        "BICM": partial(FIXED, scheme="bicm"),
        "BPSK": partial(pcm.construct, 20, 64, "bpsk", crc_degree="CRC6"),
    },
    {
        "MLC": FIXED,
        "shaped MLC": partial(pcm.construct, 256, 128, "16qam", shaping=True),
        "shaped BICM": partial(pcm.construct, 384, 128, "64qam", scheme="bicm", shaping=True),
    },
    {
        "a family on BPSK": partial(FAMILY, "bpsk"),
        "a family on 16-QAM": partial(FAMILY, "16qam"),
        "a shaped family": partial(FAMILY, "16qam", shaping=True),
        "a family on several": partial(FAMILY, ["qpsk", "16qam"]),
    },
]
MAKERS = {name: make for column in COLUMNS for name, make in column.items()}
CELLS = {
    "Yes": lambda name: True,
    "No": lambda name: False,
    "On BPSK": lambda name: "BPSK" in name,
    "On one constellation": lambda name: "several" not in name,
}
TEXT = (ROOT / "docs" / "from-ldpc.md").read_text("utf-8").partition("## Which code takes")[2]
TABLE = [line.strip("| ").split(" | ") for line in TEXT.split("\n\n")[1].splitlines()[2:]]


@cache
def made(name, **options):
    code = MAKERS[name](**options)
    assert bool(code.shaping) == ("shaped" in name)
    return code


def round_trip(code, kind="symbols", rv=None):
    codec, is_family = pcm.Codec(code), isinstance(code, pcm.CodeFamily)
    sizes = {"sizes": code.fill([9.0], 12)} if is_family else {}
    sent = code.code(**sizes) if is_family else code
    bits = np.random.default_rng(0).integers(2, size=code.max_k if is_family else code.k)
    x = codec.encode(bits, rv, **sizes)
    logits = logits_of(sent, x, 0.01)
    places = np.arange(sent.num_bits_per_symbol)[::-1]
    llr = (8.0 * (logits.argmax(-1)[..., None] >> places & 1) - 4).ravel()
    decoded = {
        "symbols": lambda: codec.decode(x + 0.01, 0.01, rv, **sizes)[0],
        "logits": lambda: codec.decode_logits(logits, **sizes)[0],
        "llr": lambda: codec.decode_llr(llr, **sizes)[0],
        "soft": lambda: codec.posterior(llr)[1],
    }[kind]()
    np.testing.assert_array_equal(decoded[: sent.k], bits[: sent.k])


def versions(name, harq):
    options = {} if "family" in name else {"num_rvs": 2, "harq": harq}
    round_trip(made(name, **options), rv=[0, 1])


# How a row starts: what tries it, and words of the reason for a refusal.
TRIES = {
    "Symbols": (lambda name: round_trip(made(name), rv=[0, 0]), ""),
    "Logits": (lambda name: round_trip(made(name), "logits"), "every point of their own"),
    "LLRs": (lambda name: round_trip(made(name), "llr"), "multilevel|shaped code|bits below"),
    "Soft output": (
        lambda name: round_trip(made(name), "soft"),
        "multilevel|shaped code|bits below|calibrated for one code",
    ),
    "[HARQ](harq.md) by freezing": (partial(versions, harq="freezing"), "one set of sizes"),
    "HARQ by extension": (partial(versions, harq="extension"), "one set of sizes|adding bit LLRs"),
}


def test_every_row_is_tried():
    assert [next(x for x in TRIES if row[0].startswith(x)) for row in TABLE] == list(TRIES)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*shap")
@pytest.mark.parametrize("name", MAKERS)
def test_cells(name):
    column = next(i for i, own in enumerate(COLUMNS, 1) if name in own)
    for row, (attempt, reason) in zip(TABLE, TRIES.values(), strict=True):
        if CELLS[row[column]](name):
            attempt(name)
        else:
            with pytest.raises(ValueError, match=reason):
                attempt(name)
