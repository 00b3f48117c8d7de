import json
import pickle

import numpy as np
import pytest
from helpers import APSK16, FIXTURES, random_code

import sionna_pcm as pcm
from sionna_pcm.code.rate_matching import RateMatching
from sionna_pcm.construction.ranking import usable_ranking

CODE = pcm.construct(100, 64, "16qam")


def test_attributes_and_repr():
    assert (CODE.k, CODE.n, CODE.num_bits_per_symbol, CODE.coderate) == (100, 256, 4, 100 / 256)
    assert sum(CODE.level_sizes) == 116
    assert all(word in repr(CODE) for word in ("k=100", "16qam", "rf2", "CRC16", "level_sizes"))


def test_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        CODE.k = 3
    for code in (CODE, pickle.loads(pickle.dumps(CODE))):
        for array in (code.points, code.info_positions[-1]):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


def test_equal_when_the_symbols_are():
    own = pcm.MLCPolarCode([set(level.tolist()) for level in CODE.info_positions], 64, "16qam")
    assert own == CODE
    assert hash(own) == hash(CODE)
    assert pcm.construct(100, 64, "16qam", interleave=True) != CODE
    assert pcm.construct(100, 64, "16qam", labeling="gray") != CODE


def test_keeps_its_own_points():
    points = APSK16.copy()
    code = pcm.construct(50, 32, points, labeling="keep")
    points[0] = 9
    np.testing.assert_allclose(code.points, APSK16 / np.sqrt(np.mean(np.abs(APSK16) ** 2)))


@pytest.mark.parametrize("seed", range(10))
def test_save_load_and_pickle(seed, tmp_path):
    code = (
        random_code(seed) if seed else pcm.construct(400, 156, "64qam", method="ga", shaping=True)
    )
    code.save(tmp_path / "code.json")
    for copy in (pcm.MLCPolarCode.load(tmp_path / "code.json"), pickle.loads(pickle.dumps(code))):
        assert copy == code
        assert repr(copy) == repr(code)


@pytest.mark.parametrize("name", ["plain", "shaped"])
def test_version_1_files_still_mean_the_same_symbols(name):
    codec = pcm.Codec(pcm.MLCPolarCode.load(FIXTURES / f"code_v1_{name}.json"), 8)
    stored = np.load(FIXTURES / f"signals_{name}.npz")
    np.testing.assert_array_equal(codec.encode(stored["bits"]), stored["x"])
    np.testing.assert_equal(
        codec.decode(stored["y"], stored["no"]), (stored["decoded"], stored["passed"])
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reformatted_file_loads(encoding, tmp_path):
    (tmp_path / "code.json").write_text(
        json.dumps(CODE.to_dict(), indent=2, sort_keys=True), encoding
    )
    assert pcm.MLCPolarCode.load(tmp_path / "code.json") == CODE


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-40], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "format"),
        (lambda text: text.replace('"CRC16"', '"CRC11"'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*upgrade"),
    ],
)
def test_bad_files(damage, message, tmp_path):
    (tmp_path / "bad.json").write_text(damage(json.dumps(CODE.to_dict())))
    with pytest.raises(ValueError, match=f"bad.json.*{message}"):
        pcm.MLCPolarCode.load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("sets", "num_symbols", "message"),
    [
        ([[1]], 8, "one set for each of 2"),
        ([[1, 1], [2]], 8, "once, got 1"),
        ([[8], [2]], 8, r"0\.\.7, got 8"),
        ([[-1], [2]], 8, "got -1"),
        ([[], []], 8, "more than"),
        ([[0], [31]], 20, "rate matching"),
        ([[0.5], [1]], 8, "integers"),
    ],
)
def test_bad_information_sets(sets, num_symbols, message):
    with pytest.raises((TypeError, ValueError), match=f"info_positions.*{message}"):
        pcm.MLCPolarCode(sets, num_symbols, "qpsk", crc_degree=None)


def test_rate_matching_leaves_room_for_every_size():
    for num_symbols in (*range(1, 150), 288, 289, 576, 767, 1025):
        for size in range(num_symbols + 1):
            assert len(usable_ranking(RateMatching.for_level(size, num_symbols))) >= size
