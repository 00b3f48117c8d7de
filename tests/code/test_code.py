import json
import pickle

import numpy as np
import pytest
from helpers import APSK16, FIXTURES, random_code

import sionna_pcm as pcm
from sionna_pcm.code.rate_matching import RateMatching
from sionna_pcm.code.sequence import polar_sequence
from sionna_pcm.construction.theory.ranking import usable_ranking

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


def as_other_tools_write(text, digits):
    """Whole floats become integers, as with jq, and the rest keep so many digits."""
    return json.loads(text, parse_float=lambda x: json.loads(f"{float(x):.{digits}g}"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("digits", [15, 16, 17])
@pytest.mark.parametrize("source", ["v1_plain", "v1_shaped", "v2_custom", "bpsk", "8psk", "shaped"])
def test_rounded_file_is_the_same_code(source, digits):
    if source[0] == "v":
        text = (FIXTURES / f"code_{source}.json").read_text("utf-8")
    else:
        name, shaping = ("256qam", True) if source == "shaped" else (source, False)
        text = json.dumps(pcm.construct(40, 64, name, shaping=shaping).to_dict())
    original, document = json.loads(text), as_other_tools_write(text, digits)
    assert pcm.MLCPolarCode.from_dict(document).to_dict()["sha256"] == original["sha256"]
    document["info_positions"][-1][0] -= 1
    moved_point = as_other_tools_write(text, digits)
    moved_point["points"][0][0] += 1e-4
    for changed in (document, moved_point):
        with pytest.raises(ValueError, match="damaged"):
            pcm.MLCPolarCode.from_dict(changed)


def test_rounded_version_1_file_with_custom_points_loads_with_a_warning():
    document = as_other_tools_write((FIXTURES / "code_v1_custom.json").read_text("utf-8"), 15)
    with pytest.warns(UserWarning, match="rounded"):
        code = pcm.MLCPolarCode.from_dict(document)
    np.testing.assert_allclose(code.points, pcm.construct(60, 32, APSK16).points, atol=1e-14)
    document["info_positions"][1][0] -= 1
    with pytest.raises(ValueError, match="damaged"):
        pcm.MLCPolarCode.from_dict(document)


def test_arrays_as_file_readers_return_them():
    columns = np.stack([APSK16.real, APSK16.imag], axis=1)
    for points in (APSK16[None], APSK16[:, None], columns, columns.T):
        assert pcm.construct(50, 32, points) == pcm.construct(50, 32, APSK16)
    sets = [np.array(7.0), np.array([[3.0, 5, 6, 7]])]
    assert pcm.MLCPolarCode(sets, 8, "qpsk", crc_degree=None).level_sizes == (1, 4)


def test_own_sequence():
    assert pcm.construct(100, 64, "16qam", sequence=polar_sequence(1024) + 1.0) == CODE
    natural = pcm.construct(100, 64, "16qam", sequence=range(64))
    for positions, size in zip(natural.info_positions, CODE.level_sizes, strict=True):
        assert positions.tolist() == list(range(64 - size, 64))
    for sequence, message in (
        (range(32), "mother length 64, got 32"),
        ([0, 1, 1, 3], "without 2"),
        (polar_sequence(64)[::-1], "reverse"),
    ):
        with pytest.raises(ValueError, match=f"sequence must.*{message}"):
            pcm.construct(100, 64, "16qam", sequence=sequence)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-40], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "format"),
        (lambda text: text.replace('"CRC16"', '"CRC11"'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "version 99.*upgrade"),
        (lambda text: "[" * 100_000, "deeper than the limit of 32"),
        (lambda text: " " * (33 << 20) + text, "limit of 32 MiB"),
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
        ([np.eye(2), [1]], 8, "integers"),
    ],
)
def test_bad_information_sets(sets, num_symbols, message):
    with pytest.raises((TypeError, ValueError), match=f"info_positions.*{message}"):
        pcm.MLCPolarCode(sets, num_symbols, "qpsk", crc_degree=None)


def test_rate_matching_leaves_room_for_every_size():
    for num_symbols in (*range(1, 150), 288, 289, 576, 767, 1025):
        for size in range(num_symbols + 1):
            assert len(usable_ranking(RateMatching.for_level(size, num_symbols))) >= size
