"""Constellations in which several labels share a point, as in ATSC 3.0."""

import numpy as np
import oracle
import pytest
from helpers import FIXTURES, add_noise, payloads

import sionna_pcm as pcm

QPSK = pcm.construct(1, 16, "qpsk", scheme="bicm").points
# Gray 16-QAM whose last bit says nothing on the inner columns.
QUADRANT = np.array([1 + 2j, 1 + 2j, 3 + 1j, 3 + 3j])
MERGED = np.concatenate([QUADRANT, QUADRANT.conj(), -QUADRANT.conj(), -QUADRANT])


@pytest.mark.parametrize("points", [MERGED, QPSK.repeat(4), [1, 1, -1, -1j], [1, 1j, 1, -1]])
def test_every_kind_of_input_decodes(points):
    code = pcm.construct(20, 64, points, scheme="bicm", crc_degree="CRC11")
    codec, bits = pcm.Codec(code, 8), payloads(code, 10)
    x = codec.encode(bits)
    y = add_noise(x, 0.02)
    llr = np.array([oracle.bit_llrs(code, row, 0.02) for row in y])
    logits = -(np.abs(y[..., None] - code.points) ** 2) / 0.02
    results = codec.decode(x, 0.02), codec.decode_llr(llr), codec.decode_logits(logits)
    for result in results:
        np.testing.assert_equal(result, (bits, True))
    assert not codec.decode_llr(0 * llr)[1].any() and not codec.decode_logits(0 * logits)[1].any()


def test_limit_is_that_of_the_distinct_points():
    codes = (pcm.construct(64, 64, x, scheme="bicm") for x in (QPSK, QPSK.repeat(4)))
    plain, repeated = (pcm.normal_approximation_esno_db(code, 0.1) for code in codes)
    assert repeated == pytest.approx(plain, abs=0.01)
    with pytest.raises(ValueError, match=r"12 repeated points.*lower k"):
        pcm.construct(150, 64, QPSK.repeat(4), scheme="bicm")


def test_only_bicm_takes_them():
    assert pcm.construct(40, 32, MERGED, scheme="auto", labeling="gray").scheme == "bicm"
    for labeling in ("sp", "gray", "keep"):
        with pytest.raises(ValueError, match="scheme='bicm' takes points that coincide"):
            pcm.construct(40, 32, MERGED, labeling=labeling)


@pytest.mark.sionna
def test_baselines(simulator):
    for link in (pcm.LDPCLink(64, 64, MERGED), pcm.BICMPolarLink(64, 64, MERGED, list_size=8)):
        low, high = (simulator.point(link, db, max_blocks=50).block_errors for db in (-3, 9))
        assert low > 45 and high == 0


def test_saved_code_keeps_its_symbols():
    code = pcm.MLCPolarCode.load(FIXTURES / "code_v4_coinciding.json")
    signals = np.load(FIXTURES / "signals_coinciding.npz")
    np.testing.assert_array_equal(pcm.Codec(code).encode(signals["bits"]), signals["x"])
    assert code.to_dict()["version"] == 4
