"""`construct_streams`, and the saved form of its codes."""

import json
import pickle

import numpy as np
import pytest
from helpers import FIXTURES, forget_trials
from stream_cases import rayleigh, sent, small_code

import sionna_pcm as pcm

MATRICES = rayleigh(64, 96, 2, 2)


@pytest.fixture(scope="module")
def designed():
    return pcm.construct_streams(480, 96, 2, channel=MATRICES)


def bler(code, esno_db, antennas=2, blocks=1500):
    no = 10 ** (-esno_db / 10)
    bits, y, h = sent(code, antennas, blocks, no=no, seed=7)
    decoded, _ = pcm.Codec(code, adaptive=True).decode_streams(y, h, no)
    return (decoded != bits).any(axis=1).mean()


@pytest.mark.filterwarnings("ignore:many blocks fail")
def test_filled_rates_beat_equal_ones(designed):
    equal = pcm.StreamCode([pcm.construct(240, 96, "16qam", scheme="bicm")] * 2)
    assert designed.k == 480
    assert bler(designed, 9) < 0.1
    assert bler(equal, 10, blocks=300) > 0.2


@pytest.mark.slow
def test_shaping_gains():
    channel = rayleigh(64, 201, 4, 2)
    plain, shaped = (
        pcm.construct_streams(1701, 201, 2, channel=channel, shaping=x) for x in (False, True)
    )
    assert any(code.shaping for code in shaped.codes)
    assert bler(shaped, 9.5, 4, 300) < 0.09 < 0.3 < bler(plain, 9.5, 4, 100)


def test_the_same_call_gives_the_released_code(designed):
    assert designed == pcm.StreamCode.load(FIXTURES / "stream_code_v1.json")
    forget_trials()
    assert pcm.construct_streams(480, 96, 2, channel=MATRICES) == designed


def test_a_useless_stream_is_left_empty():
    code = pcm.construct_streams(100, 64, 2, channel=rayleigh(64, 64, 2, 2) * [1e-3, 1])
    assert (code.codes[0], code.codes[1].k, code.cycling) == (None, 100, False)
    assert "stream 0: empty" in str(code)


@pytest.mark.parametrize(
    ("k", "streams", "antennas", "esno_db"), [(3, 2, 2, -8.5), (150, 3, 2, 7.4)]
)
def test_a_tiny_payload_and_more_streams_than_antennas(k, streams, antennas, esno_db):
    code = pcm.construct_streams(k, 37, streams, channel=rayleigh(64, 37, antennas, streams))
    assert code.k == k
    assert bler(code, esno_db, antennas, 300) < 0.1


def test_the_released_file_gives_its_symbols():
    code = pcm.StreamCode.load(FIXTURES / "stream_code_v1.json")
    signals = np.load(FIXTURES / "signals_streams.npz")
    np.testing.assert_array_equal(pcm.Codec(code).encode(signals["bits"]), signals["x"])


def test_saved_pickled_and_plotted(tmp_path):
    code = small_code((20, 0, 44))
    code.save(tmp_path / "code.json")
    assert pcm.StreamCode.load(tmp_path / "code.json") == pickle.loads(pickle.dumps(code)) == code
    assert code != small_code((20, 0, 44), cycling=False)
    assert "empty" in [x.get_text().split()[-1] for x in code.plot().axes[0].get_xticklabels()]


@pytest.mark.parametrize(
    ("change", "message"), [({"cycling": False}, "damaged"), ({"version": 2}, "version")]
)
def test_a_changed_file_is_refused(change, message, tmp_path):
    (tmp_path / "code.json").write_text(json.dumps(small_code().to_dict() | change))
    with pytest.raises(ValueError, match=f"path must be a saved stream code.*{message}"):
        pcm.StreamCode.load(tmp_path / "code.json")


@pytest.mark.parametrize(
    ("arguments", "channel", "message"),
    [
        ((100, 64, 3), MATRICES, r"channel must have shape .*num_streams=3.*\[64, 96, 2, 2\]"),
        ((100, 64, 2), MATRICES * np.nan, "channel must be finite"),
        ((100, 64, 2), 0 * MATRICES, "channel must have some gain"),
        ((100, 64, 2), "rayleigh", "channel must be an OFDMSlot, or matrices"),
        ((100, 64, 13), MATRICES, "num_streams must be .*12, got 13"),
        ((2000, 64, 2), MATRICES, "k must .*2000"),
    ],
)
def test_bad_arguments(arguments, channel, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pcm.construct_streams(*arguments, channel=channel)
