"""5G's control codes, against known words and a plain reading of TS 38.212."""

import numpy as np
import oracle
import pytest
from helpers import FIXTURES, add_noise, payloads

import sionna_pcm as pcm
from sionna_pcm.code.sequence import polar_sequence


def from_hex(text):
    return np.array([int(bit) for digit in text for bit in f"{int(digit, 16):04b}"])


def word_of(code, bits):
    return (pcm.Codec(code).encode(bits).real < 0).astype(int)


@pytest.mark.parametrize(
    ("kind", "payload", "word"),
    [
        ("dci", "000", "ab984a61d6a1d6a7b598a116675"),
        ("uci", "aaaaaa", "10e197310c9288ee50f340b5"),
        ("uci", "802", "7688948b"),
    ],
)
def test_known_words(kind, payload, word):
    payload, word = from_hex(payload), from_hex(word)
    code = pcm.construct_control(len(payload), len(word), kind)
    np.testing.assert_array_equal(word_of(code, payload), word)
    np.testing.assert_equal(pcm.Codec(code, 8).decode_llr(4.0 * word - 2), (payload, True))


@pytest.mark.parametrize(("k", "n", "rnti"), [(12, 36, 1), (41, 256, 0x8000), (140, 1728, 0xBEEF)])
def test_the_crc_of_a_dci_starts_with_ones_and_ends_with_the_rnti(k, n, rnti):
    code = pcm.construct_control(k, n, "dci", rnti=rnti)
    (bits,), u = payloads(code, 1), np.zeros(code.rate_matching[0].mother_length, int)
    crc = oracle.crc_remainder([*[1] * 24, *bits], "CRC24C") ^ from_hex(f"{rnti:06x}")
    u[code.info_positions[0]] = np.r_[bits, crc][code.input_order]
    word = oracle.polar_transform(u)[oracle.carried_positions(code, 0)]
    np.testing.assert_array_equal(word_of(code, bits), word)
    assert len(u) <= 512
    other = pcm.construct_control(k, n, "dci", rnti=rnti ^ 4)
    assert not pcm.Codec(other, 1).decode_llr(4.0 * word - 2)[1]


@pytest.mark.parametrize(("n", "has_light_row"), [(209, False), (210, True)])
def test_parity_check_bits_follow_the_cyclic_register(n, has_light_row):
    code = pcm.construct_control(14, n, "uci")
    (bits,), (checks,), (info,) = payloads(code, 1), code.parities.positions, code.info_positions
    message, register, u = [*bits.astype(int), *oracle.crc_remainder(bits, "CRC6")], [0] * 5, []
    for position in range(256):
        register = [*register[1:], register[0]]
        u.append(register[0] if position in checks else message.pop(0) if position in info else 0)
        register[0] ^= u[-1] if position in info else 0
    word = oracle.polar_transform(u)[oracle.carried_positions(code, 0)]
    np.testing.assert_array_equal(word_of(code, bits), word)
    weakest = [i for i in polar_sequence(256) if i in checks or i in info][:3]
    assert len(np.intersect1d(checks, weakest)) == 3 - has_light_row


def test_two_segments_have_a_filler_first_and_a_zero_last():
    code, half = pcm.construct_control(401, 1201, "uci"), pcm.construct_control(201, 600, "uci")
    (bits,) = payloads(code, 1)
    halves = word_of(half, np.r_[0, bits].reshape(2, -1))
    np.testing.assert_array_equal(word_of(code, bits), [*halves.ravel(), 0])
    counts = [pcm.construct_control(*x, "uci").num_blocks for x in [(359, 1088), (360, 1087)]]
    counts += [pcm.construct_control(*x, "uci").num_blocks for x in [(360, 1088), (1013, 1050)]]
    assert counts == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("k", "n", "kind"),
    [(12, 21, "uci"), (19, 8192, "uci"), (1706, 16_385, "uci"), (32, 864, "pbch"), (40, 99, "dci")],
)
def test_noisy_words_decode_with_soft_output(k, n, kind):
    code = pcm.construct_control(k, n, kind)
    codec, bits, no = pcm.Codec(code, 8), payloads(code, 5), 0.2 * n / (k + 24)
    x = codec.encode(bits).real
    logits, decoded, passed = codec.posterior(-4 * add_noise(x, no).real / no)
    np.testing.assert_equal((decoded, passed.all(), logits > 0), (bits, True, x < 0))
    assert pcm.MLCPolarCode.from_dict(code.to_dict()) == code


@pytest.mark.parametrize(
    ("arguments", "rnti", "message"),
    [
        ((11, 108, "dci"), 0, "k of a DCI must be between 12 and 140, got 11"),
        ((40, 1729, "dci"), 0, "n of a DCI of 40 bits must be between 64 and 1728, got 1729"),
        ((40, 108, "dci"), 1 << 16, "rnti must be between 0 and 65535"),
        ((24, 864, "pbch"), 0, r"k and n must be \(32, 864\)"),
        ((1707, 4000, "uci"), 0, "k of a UCI must be between 12 and 1706"),
        ((12, 20, "uci"), 0, "n of a UCI of 12 bits must be between 21 and 8192, got 20"),
        ((20, 64, "uci"), 7, "rnti must be 0 for kind='uci'"),
        ((20, 64, "pucch"), 0, "kind must be one of"),
    ],
)
def test_sizes_outside_the_standard(arguments, rnti, message):
    with pytest.raises(ValueError, match=message):
        pcm.construct_control(*arguments, rnti=rnti)


@pytest.mark.parametrize(("k", "n"), [(12, 108), (40, 216), (140, 864)])
def test_a_listener_finds_any_rnti(k, n):
    listener = pcm.Codec(pcm.construct_control(k, n, "dci", rnti=None), 8)
    bits = payloads(listener.code, 200)
    for rnti in (0, 1, 0x4601, 0xFFFF):
        x = pcm.Codec(pcm.construct_control(k, n, "dci", rnti=rnti)).encode(bits)
        no = 0.3 * n / (k + 24) / 1.15
        llr = -4 * add_noise(x, no).real / no
        decoded, passed = listener.decode_llr(llr)
        is_right = (decoded == bits).all(axis=1) & (listener.rnti(llr) == rnti)
        assert is_right.mean() > 0.97
        np.testing.assert_array_equal(listener.rnti(llr) >= 0, passed)
    np.testing.assert_array_equal(
        word_of(listener.code, bits), word_of(pcm.construct_control(k, n, "dci"), bits)
    )


def test_noise_passes_as_someones_dci_at_the_stated_rate():
    code = pcm.MLCPolarCode.load(FIXTURES / "code_v5_masked.json")
    signals = np.load(FIXTURES / "signals_masked.npz")
    assert code == pcm.construct_control(40, 216, "dci", rnti=None)
    np.testing.assert_array_equal(pcm.Codec(code).encode(signals["bits"]), signals["x"])
    found = pcm.Codec(code, 8).rnti(np.random.default_rng(0).normal(size=(20_000, 216)))
    assert (found >= 0).mean() == pytest.approx(8 / 256, rel=0.25)
    with pytest.raises(ValueError, match="rnti=None"):
        pcm.Codec(pcm.construct_control(40, 216, "dci")).rnti(np.zeros(216))
