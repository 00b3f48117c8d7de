"""No link and no decoder vouches for bits that no evidence has reached."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from helpers import steady_channel

import sionna_pcm as pcm
from sionna_pcm.baselines import ldpc
from sionna_pcm.baselines.shaped_block import Split

pytestmark = pytest.mark.sionna(only_beside="torch")
SIZE = 200, 100, "16qam"
LINKS = {
    "ldpc": lambda crc: pcm.LDPCLink(*SIZE, crc_degree=crc),
    "low rate": lambda crc: pcm.LDPCLink(40, 100, "64qam", crc_degree=crc),
    "segments": lambda crc: pcm.LDPCLink(9000, 3000, "16qam", crc_degree=crc),
    "sionna": lambda crc: pcm.LDPCLink(*SIZE, crc_degree=crc, decoder="sionna", num_iter=3),
    "shaped": lambda crc: pcm.LDPCLink(*SIZE, crc_degree=crc, shaping=True),
    "mlc": lambda crc: pcm.MLCLink(pcm.construct(*SIZE, crc_degree=crc)),
    "bicm": lambda crc: pcm.MLCLink(pcm.construct(*SIZE, scheme="bicm", crc_degree=crc)),
    "untuned": lambda crc: pcm.BICMPolarLink(*SIZE, crc_degree=crc),
}


@pytest.mark.parametrize("crc", ["CRC16", None])
@pytest.mark.parametrize("name", LINKS)
def test_erased_and_silent_blocks_fail(monkeypatch, name, crc):
    monkeypatch.setattr(ldpc, "best_split", lambda *_: (Split(60, 2), "given"))
    link = LINKS[name](crc)
    bits = np.random.default_rng(0).integers(2, size=(8, link.k))
    bits[[0, 5]] = 0
    y, no = link.encode(bits), np.full((8, link.num_symbols), 0.01, np.float32)
    no[2] = np.inf
    y[3] = 0
    y[4], no[4] = 0, 1e-6
    no[5:7, 4:] = np.inf  # fewer bits arrive than the payload has
    y[7], no[7] = 1e-9, 1e8
    decoded, passed = link.decode(y, no)
    assert passed.tolist() == [True, True] + [False] * 6
    assert (decoded == bits)[:2].all()


def test_a_sample_that_noise_has_brought_near_zero_is_no_erasure():
    codec = pcm.Codec(pcm.construct(32, 32, "bpsk", crc_degree=None))
    y = 1.1 * codec.encode(np.ones(32))
    y[3] *= 1e-3
    np.testing.assert_equal(codec.decode(y, 0.5), (1, True))


def test_one_erased_code_block_fails_the_whole():
    link = pcm.LDPCLink(9000, 3000, "16qam")
    y, no = link.encode(np.ones((1, 9000))), np.full((1, 3000), 0.01)
    no[:, 1500:] = np.inf
    assert not link.decode(y, no)[1].any()


def test_a_version_without_the_payload_decides_nothing():
    link = pcm.LDPCLink(1000, 500, "16qam", crc_degree="CRC16", num_rvs=4)
    bits = np.random.default_rng(0).integers(2, size=(4, 1000))
    assert not link.decode_llr(np.zeros((4, 2000)))[1].any()
    assert not link.decode(link.encode(bits, 2)[:, None], 1e-3, [2])[1].any()


def test_harq_sends_an_erased_block_again_and_leaves_wrong_counts_behind(tmp_path):
    link = pcm.LDPCLink(
        400, 200, "16qam", crc_degree="CRC16", num_rvs=4, channel=steady_channel(0.2)
    )

    def rerun(store):
        with pcm.Simulator(store, progress=False) as simulator:
            point = simulator.point(pcm.HARQLink(link), 15, max_blocks=1000)
        return point, len(pcm.load_curves(store))

    point, _ = rerun(sound := tmp_path / "sound.sqlite")
    assert point.bler < 0.06 and not point.undetected_errors
    with closing(sqlite3.connect(sound)) as db, db:  # as release 0.6 described it
        db.execute(
            "UPDATE configurations SET settings = json_remove(settings, '$.about.silence_checked')"
        )
    with closing(sqlite3.connect(wrong := shutil.copy(sound, tmp_path / "wrong.sqlite"))) as db, db:
        db.execute("UPDATE batches SET undetected_errors = 30, block_errors = 30")
    assert [rerun(store) for store in (sound, wrong, wrong)] == [(point, 1), (point, 2), (point, 2)]
