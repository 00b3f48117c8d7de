"""Orders, masks and CRC polynomials from other toolboxes."""

import binascii
import functools
import warnings

import numpy as np
import pytest
from helpers import add_noise, transmit

import sionna_pcm as pcm
from sionna_pcm.code.crc import check_matrix
from sionna_pcm.code.sequence import check_sequence, polar_sequence
from sionna_pcm.constellations.shapes import reversed_labels

MASK = np.array([0, 0, 0, 1, 0, 1, 1, 1])


def noisy_order(length, seed):
    """By polarization weight, with errors as from a short simulation."""
    bits = np.arange(length)[:, None] >> np.arange(length.bit_length()) & 1
    weights = bits @ 2 ** (np.arange(bits.shape[1]) / 4)
    return np.argsort(weights + np.random.default_rng(seed).normal(0, 0.25, length))


@pytest.mark.parametrize("order", [polar_sequence(8), polar_sequence(1024), noisy_order(256, 1)])
def test_orders_that_run_the_wrong_way(order):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_array_equal(check_sequence(order), order)
    mirrored = reversed_labels(len(order).bit_length() - 1)[order]
    for wrong, cure in (
        (order[::-1], "which is best first: reverse it"),
        (mirrored, "which counts in bit-reversed order"),
        (mirrored[::-1], "best first and counts in bit-reversed"),
    ):
        with pytest.raises(ValueError, match=cure):
            check_sequence(wrong)


def test_other_faulty_orders():
    with pytest.raises(ValueError, match="best first"):
        pcm.construct(4, 8, "bpsk", crc_degree=None, sequence=[6, 7, 5, 3, 4, 2, 1, 0])
    with pytest.raises(ValueError, match="argsort"):
        check_sequence(np.argsort(polar_sequence(256)))
    with pytest.warns(UserWarning, match="partial order"):
        check_sequence(np.random.default_rng(0).permutation(256))


@pytest.mark.parametrize("mask", [MASK, 1 - MASK, MASK > 0, MASK[:, None] * 1.0, MASK.tolist()])
def test_masks(mask):
    code = pcm.MLCPolarCode([mask], 8, "bpsk", crc_degree=None)
    assert code.info_positions[0].tolist() == [3, 5, 6, 7]


def test_empty_and_full_levels_follow_the_other_masks():
    masks = np.array([0 * MASK, MASK, 0 * MASK + 1])
    for given in (masks, 1 - masks):
        assert pcm.MLCPolarCode(given, 8, "8psk", crc_degree=None).level_sizes == (0, 4, 8)
    with pytest.raises(ValueError, match="mother length 16, got 8"):
        pcm.MLCPolarCode([MASK], 16, "bpsk", crc_degree=None)
    with pytest.warns(UserWarning, match="frozen"):
        pcm.MLCPolarCode([[0, 1, 2, 4]], 8, "bpsk", crc_degree=None)


def test_polynomials_give_the_catalogues_check_values():
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8)).astype(int)
    for polynomial, expected in (
        (0x107, 0xF4),
        (0x11021, binascii.crc_hqx(b"123456789", 0)),
        (0x1814141AB, 0x3010BF7F),
    ):
        code = pcm.construct(72, 128, "bpsk", crc_degree=polynomial)
        parity = bits @ check_matrix(code.crc_degree, 72)[:72] % 2
        assert int("".join(map(str, parity)), 2) == expected


@pytest.mark.parametrize("polynomial", [0x3, 0x107, 0x104C11DB7])
def test_own_crc_decodes_and_is_saved(polynomial, tmp_path):
    code = pcm.construct(100, 64, "16qam", crc_degree=hex(polynomial))
    assert sum(code.level_sizes) == 99 + polynomial.bit_length()
    code.save(tmp_path / "c.json")
    bits, y = transmit(code, 20, no=0.02)
    codec = pcm.Codec(pcm.MLCPolarCode.load(tmp_path / "c.json"), 1)
    np.testing.assert_equal(codec.decode(y, 0.02), (bits, True))
    false = codec.decode(transmit(code, 2000, no=30)[1], 0.1)[1].mean()
    assert false == pytest.approx(2.0 ** (1 - polynomial.bit_length()), rel=0.2, abs=0.003)


def test_numbers_that_are_no_whole_polynomial():
    for number, message in (
        (16, "'CRC16'"),
        (11, "'CRC11'"),
        ("CRC32", "polynomial.*0x104c11db7 for 32 bits"),
        (0x106, "0x106"),
        (1 << 33 | 1, "32"),
    ):
        with pytest.raises(ValueError, match=f"crc_degree must.*{message}"):
            pcm.construct(100, 64, "16qam", crc_degree=number)
    with pytest.warns(UserWarning, match="0x11021"):
        pcm.construct(100, 64, "16qam", crc_degree=0x1021)


def mask_5g(k, length):
    return np.isin(np.arange(length), polar_sequence(length)[-k:]).astype(int)


@pytest.mark.parametrize(
    ("level", "cure"),
    [
        (mask_5g(512, 1024)[reversed_labels(10)], "reverse the 10 bits"),
        (1 - mask_5g(40, 128)[reversed_labels(7)], "reverse the 7 bits"),
        (reversed_labels(7)[polar_sequence(128)[-40:]], "reverse the 7 bits"),
        (reversed_labels(7)[polar_sequence(128)[:40]], "7 bits .* other positions"),
        (mask_5g(40, 128)[::-1], "40 ones are read as frozen bits, which leaves 88.*reverse it"),
        (127 - polar_sequence(128)[-40:], "127 minus each position"),
        (np.random.default_rng(0).permutation(128)[:40], "let construct choose"),
    ],
)
def test_sets_in_another_convention(level, cure):
    with pytest.warns(UserWarning, match=cure):
        code = pcm.MLCPolarCode([level], max(len(level), 128), "bpsk", crc_degree=None)
    with warnings.catch_warnings(action="error"):
        assert pcm.MLCPolarCode.from_dict(code.to_dict()) == code


@pytest.mark.parametrize("labeling", ["sp", "gray"])
def test_levels_in_reverse_order(labeling):
    code = pcm.construct(256, 128, "16qam", labeling=labeling, method="ga")
    with warnings.catch_warnings(action="error"):
        pcm.MLCPolarCode(code.info_positions, 128, code.points)
    with pytest.warns(UserWarning, match="reverse the levels"):
        pcm.MLCPolarCode(code.info_positions[::-1], 128, code.points)


@pytest.mark.filterwarnings("error")
def test_sound_sets_get_no_warning():
    for k in range(1, 128, 3):
        for level in (mask_5g(k, 128), 1 - mask_5g(k, 128), noisy_order(128, k)[-k:]):
            pcm.MLCPolarCode([level], 128, "bpsk", crc_degree=None)


@pytest.mark.parametrize("seed", range(6))
def test_a_polar_subcode_by_its_sums(seed):
    rng, levels = np.random.default_rng(seed), 1 + seed % 2
    info = [np.sort(polar_sequence(32)[-14:]) for _ in range(levels)]
    sums = [
        {p: rng.choice(p, 5).tolist() for p in rng.choice(np.setdiff1d(range(9, 32), own), 7)}
        for own in info
    ]
    parities, points = sums[0] if levels == 1 else sums, ["bpsk", "qpsk"][levels - 1]
    code = pcm.MLCPolarCode(info, 32, points, crc_degree=None, parities=parities)
    bits = rng.integers(2, size=(50, code.k))
    generator = functools.reduce(np.kron, [np.array([[1, 0], [1, 1]])] * 5)
    labels = 0
    for own, terms_of, message in zip(info, sums, np.split(bits, levels, axis=1), strict=True):
        u = np.zeros((50, 32), int)
        u[:, own] = message
        for position in sorted(terms_of):
            u[:, position] = u[:, terms_of[position]].sum(axis=1) % 2
        labels = 2 * labels + u @ generator % 2
    codec = pcm.Codec(pcm.MLCPolarCode.from_dict(code.to_dict()))
    np.testing.assert_allclose(codec.encode(bits), code.points[labels], atol=1e-6)
    np.testing.assert_array_equal(codec.decode(add_noise(code.points[labels], 0.1), 0.1)[0], bits)


@pytest.mark.parametrize(
    ("parities", "rule"),
    [
        ({5: [6]}, "sum of earlier ones, got 5"),
        ({63: [3]}, "a frozen position"),
        ({64: [31]}, "lie in 0..63"),
        ([{5: [3]}, {}], "for each of 1 levels"),
        ({2 * i: [2 * i - 1] for i in range(1, 18)}, "at most 16 linearly independent sums.*17"),
    ],
)
@pytest.mark.filterwarnings("ignore:info_positions")
def test_wrong_sums(parities, rule):
    with pytest.raises((TypeError, ValueError), match=rule):
        pcm.MLCPolarCode([range(1, 64, 2)], 64, "bpsk", crc_degree=None, parities=parities)


@pytest.mark.filterwarnings("error")
def test_polynomials_that_were_meant_otherwise():
    def code(**options):
        return pcm.MLCPolarCode([polar_sequence(64)[-30:]], 64, "bpsk", **options)

    assert code(precoder=[1, 0, 1, 1, 0, 1, 1]) == code(precoder=0o133)
    assert code(precoder=0o165).precoder == 117  # which spells another generator
    with pytest.warns(UserWarning, match="write 0o133"):
        decimal = code(precoder=133)
    assert pcm.MLCPolarCode.from_dict(decimal.to_dict()) == decimal
    for short, whole in (0xA5, "0x1a5"), (0x2F, "0x12f"), (0x8005, "0x18005"):
        with pytest.warns(UserWarning, match=f"leading term too: {whole}"):
            code(crc_degree=short)
    with pytest.raises(ValueError, match="as taps"):
        code(precoder=[1, 2, 1])
