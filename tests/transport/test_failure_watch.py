"""The decoder's warning of blocks that should have decoded."""

import numpy as np
import pytest

import sionna_pcm as pcm
from sionna_pcm.codec import encode_labels
from sionna_pcm.constellations.points import labeled_points

pytestmark = pytest.mark.filterwarnings("error")

SIZE = 384, 128, "64qam"
GRAY = labeled_points("64qam", "gray")


def labels_of(codec, blocks=32):
    return encode_labels(codec, np.random.default_rng(0).integers(2, size=(blocks, codec.code.k)))


def received(x, esno_db, gains=1.0):
    no = np.broadcast_to(10 ** (-esno_db / 10) / gains, x.shape)
    return x + np.sqrt(no / 2) * (np.random.default_rng(1).normal(size=(*x.shape, 2)) @ [1, 1j]), no


def fades(shape):
    return np.random.default_rng(2).exponential(size=shape)


@pytest.mark.parametrize(("shaping", "esno_db"), [(False, 15), (False, 60), (True, 30)])
def test_another_mapper_is_noticed_once(shaping, esno_db):
    codec = pcm.Codec(pcm.construct(*SIZE, shaping=shaping))
    y, no = received(GRAY[labels_of(codec)], esno_db)
    with pytest.warns(UserWarning, match=r"use MultilevelMapper\(code\)") as caught:
        for row in [*range(len(y)), slice(None)]:  # single blocks add up
            codec.decode(y[row], no[row])
    assert len(caught) == 1


def test_a_code_for_another_channel_is_noticed():
    codec = pcm.Codec(pcm.construct(1536, 512, "64qam"))
    x = codec.code.points[labels_of(codec)]
    with pytest.warns(UserWarning, match="another channel .it names 'awgn'"):
        codec.decode(*received(x, 16.5, fades(x.shape)))


def test_relabelled_points_are_noticed_and_the_permutation_mends_them():
    own = 3 * np.random.default_rng(3).permutation(GRAY)
    codec = pcm.Codec(pcm.construct(*SIZE[:2], own))
    y, no = received(codec.code.points[labels_of(codec)], 16)
    logits = -(np.abs(y[..., None] - own / 3) ** 2) / no[..., None]
    assert codec.decode_logits(logits[..., codec.code.label_permutation(own)])[1].all()
    with pytest.warns(UserWarning, match="label_permutation"):
        codec.decode_logits(logits)


def test_the_permutation_needs_the_same_points():
    code = pcm.construct(*SIZE)
    assert np.allclose(GRAY[code.label_permutation("64qam")], code.points)
    for other, rule in (("16qam", "64 points, got 16"), ("64psk", "hold the code's points")):
        with pytest.raises(ValueError, match=f"constellation must .*{rule}"):
            code.label_permutation(other)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["mlc", "bicm"])
@pytest.mark.parametrize("size", [SIZE, (4, 16, "16qam"), (470, 128, "16qam"), (20, 256, "8psk")])
def test_ordinary_curves_are_left_alone(size, scheme):
    for channel in ("awgn", "rayleigh"):
        codec = pcm.Codec(pcm.construct(*size, scheme=scheme, channel=channel))
        x, failed = codec.code.points[labels_of(codec, 24)], []
        gains = 1.0 if channel == "awgn" else fades(x.shape)
        for esno_db in range(-20, 32, 2):
            y, no = received(x, esno_db, gains)
            failed.append(1 - codec.decode(y, no)[1].mean())
            codec.decode_logits(-(np.abs(y[..., None] - codec.code.points) ** 2) / no[..., None])
        assert failed[0] > 0.9 > failed[-1]


def test_an_empty_slot_and_an_aged_estimate_are_left_alone():
    codec = pcm.Codec(pcm.construct(*SIZE))
    x = codec.code.points[labels_of(codec)]
    for sent in (0 * x, x * np.exp(1j * np.linspace(0, 1, x.shape[1]))):
        assert not codec.decode(*received(sent, 25))[1].any()


def test_links_count_their_own_failures():
    link = pcm.MLCLink(pcm.construct(*SIZE))
    assert not link.decode(*received(GRAY[labels_of(pcm.Codec(link.code))], 20))[1].any()
