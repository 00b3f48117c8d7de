import numpy as np
import pytest
from helpers import add_noise, payloads

import sionna_pcm as pcm


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((2048, 512, "256qam"), {}),
        ((468, 156, "64qam"), {"interleave": True}),
        ((1800, 600, "64qam"), {"channel": "rayleigh"}),
        ((600, 300, "8pam"), {"method": "ga"}),
        ((13_000, 1872, "1024qam"), {"crc_degree": None}),
    ],
)
def test_unit_energy_and_round_trip(size, options):
    code = pcm.construct(*size, shaping=True, **options)
    assert code.shaping
    assert code == pcm.construct(*size, shaping=True, **options)
    codec, bits = pcm.Codec(code, 8), payloads(code, 200_000 // code.num_symbols, seed=5)
    x = codec.encode(bits)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(np.abs(code.points) ** 2) > 1.3  # the outer points are rare
    np.testing.assert_equal(codec.decode(x[:4], [0, 1e-3, 1, 1e6]), (bits[:4], True))
    np.testing.assert_equal(codec.decode(add_noise(x[:4], 1e-4), 1e-4), (bits[:4], True))


@pytest.mark.parametrize("size", [(200, 256, "qpsk"), (100, 256, "bpsk"), (1008, 256, "16qam")])
def test_declines_where_it_cannot_pay(size):
    assert pcm.construct(*size, shaping=True) == pcm.construct(*size)


def test_gain(simulator):
    plain, shaped = (
        simulator.required_esno(
            pcm.MLCLink(pcm.construct(2048, 512, "256qam", shaping=shaping)), 0.1
        )
        for shaping in (False, True)
    )
    assert plain.esno_db - shaped.esno_db > 0.65


@pytest.mark.parametrize(
    ("constellation", "labeling"), [("8psk", "sp"), ("32qam", "sp"), ("64qam", "gray")]
)
def test_refuses_other_constellations(constellation, labeling):
    with pytest.raises(ValueError, match=f"square QAM or PAM.*{constellation}"):
        pcm.construct(100, 64, constellation, labeling=labeling, shaping=True)
