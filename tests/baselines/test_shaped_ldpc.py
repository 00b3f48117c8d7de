"""Probabilistic amplitude shaping on the LDPC baseline."""

import pickle

import numpy as np
import pytest
from helpers import add_noise, forget_trials, payloads

import sionna_pcm as pcm
from sionna_pcm.baselines import ldpc, shaping_trial
from sionna_pcm.baselines.shaped_block import Split

pytestmark = pytest.mark.sionna(only_beside="tensorflow")


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(shaping_trial, "_MOST_BLOCKS", 256)
    forget_trials()


@pytest.fixture
def with_split(monkeypatch):
    def link(split, *size, **options):
        monkeypatch.setattr(ldpc, "best_split", lambda *_: (split, "given"))
        return pcm.LDPCLink(*size, shaping=True, **options)

    return link


@pytest.mark.parametrize(
    ("k", "num_symbols", "m", "split"),
    [(301, 97, 6, Split(71, 1)), (90, 75, 4, Split(3, 2)), (500, 61, 10, Split(40, 1))],
)
def test_shaped_symbols_are_a_5g_codeword_of_unit_energy(with_split, k, num_symbols, m, split):
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    link = with_split(split, k, num_symbols, f"{2**m}qam", crc_degree="CRC16")
    bits = payloads(link, 500)
    x = link.encode(bits)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1, abs=0.003)
    labels = np.abs(x[:4, :, None] - link.reference_code.points).argmin(axis=2)
    planes = (labels[..., None] >> np.arange(m)[::-1] & 1).reshape(4, num_symbols, -1, 2)
    signs, *levels = planes.transpose(2, 0, 1, 3).reshape(m // 2, 4, -1)
    message = np.hstack([bits[:4, : split.uniform_bits], *levels[::-1]]).astype(np.float32)
    size = message.shape[1]
    encoder = LDPC5GEncoder(size, 2 * size, bg=f"bg{split.base_graph}")
    word = np.hstack([message[:, : 2 * encoder.z], encoder(message)])
    on_signs = np.r_[2 * encoder.z : split.uniform_bits, size : 2 * size][: 2 * num_symbols]
    np.testing.assert_array_equal(signs, word[:, on_signs])

    link = pickle.loads(pickle.dumps(link))
    no = 0.2 / 2 ** (k / num_symbols)
    np.testing.assert_equal(link.decode(add_noise(x, no), no), (bits, True))
    assert not link.decode(add_noise(x[:30], 50 * no), 50 * no)[1].any()


def test_shaped_ldpc_error_rate(with_split, simulator):
    """Unshaped, the code needs 1.4 dB more."""
    link = with_split(Split(357, 1), 2048, 512, "256qam")
    point = simulator.point(link, 12.75, target_errors=60)
    assert 0.03 < point.bler < 0.13
    assert 12.0 < link.limit_esno_db(0.05) < 12.4  # Shannon's is 11.8 dB, and uniform QAM's 13.1


def test_trial_finds_a_gain_repeatably(simulator):
    size = 301, 75, "256qam"
    shaped = pcm.LDPCLink(*size, crc_degree="CRC16", shaping=True)
    forget_trials()
    again = pcm.LDPCLink(*size, crc_degree="CRC16", shaping=True)
    assert (shaped.settings(), shaped.about()) == (again.settings(), again.about())
    assert shaped.about()["shaped"]
    with_shaping, without = (
        simulator.required_esno(link, 0.1, target_errors=200).esno_db
        for link in (shaped, pcm.LDPCLink(*size, crc_degree="CRC16"))
    )
    assert with_shaping < without - 1.0


def test_trial_declines_where_the_peaks_are_limited():
    def clipping(x, no):
        limited = x.real.clip(-0.95, 0.95) + 1j * x.imag.clip(-0.95, 0.95)
        noise = np.random.normal(size=(*x.shape, 2)) @ [1, 1j]
        return limited + np.sqrt(no / 2) * noise, no

    size, channel = (210, 64, "16qam"), pcm.CustomChannel(clipping, "clipping")
    link = pcm.LDPCLink(*size, channel=channel, shaping=True)
    assert link.about()["reason"].startswith("unshaped LDPC: on 256 blocks")
    assert link.settings() == pcm.LDPCLink(*size, channel=channel).settings()


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        ((100, 100, "qpsk"), {}, "constellation must be square QAM from 16 .* got qpsk"),
        ((100, 100, "32qam"), {}, "constellation must be square QAM from 16 .* got 32qam"),
        ((100, 100, "16psk"), {}, "constellation must be square QAM from 16 .* got 16psk"),
        ((4000, 2112, "64qam"), {}, "num_symbols at most 2111, .* got 4000 and 2112"),
        ((100, 100, "16qam"), {"target_bler": 2}, "target_bler must"),
    ],
)
def test_what_cannot_be_shaped_is_refused(size, options, message):
    with pytest.raises(ValueError, match=message):
        pcm.LDPCLink(*size, shaping=True, **options)


def test_command_gives_shaped_ldpc_the_crc_and_the_iterations(run):
    command = "compare --k 100 --num-symbols 40 --constellation 64qam --esno-db 9 --max-blocks 50"
    status, output, _ = run(f"{command} --schemes ldpc-shaped --ldpc-iterations 7 --store a.sqlite")
    assert status == 0
    assert "Shaped 5G LDPC with CRC16" in output
    (curve,) = pcm.load_curves("a.sqlite", shaped=True, crc_degree="CRC16")
    assert curve.link.settings()["num_iter"] == 7
    status, _, messages = run(f"{command} --ldpc-iterations 0")
    assert status == 2
    assert "--ldpc-iterations must" in messages
