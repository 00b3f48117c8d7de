"""Options that change nothing, or not what they seem to, get a warning."""

import warnings

import pytest

import sionna_pcm as pcm
from sionna_pcm.construction.designer import Designer


@pytest.mark.parametrize(
    ("base", "option"),
    [
        ({"scheme": "bicm"}, {"method": "rf1"}),
        ({"scheme": "bicm"}, {"interleave": True}),
        ({"scheme": "bicm"}, {"harq": "extension"}),
    ],
)
def test_option_without_effect(base, option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))}=.* has no effect"):
        designer = Designer("16qam", **base, **option)
    with warnings.catch_warnings(action="error"):
        assert designer.construct(60, 32) == pcm.construct(60, 32, "16qam", **base)
        Designer(**Designer.arguments_from_dict(designer.to_dict()))


def test_a_length_that_is_a_polynomial():
    with pytest.warns(UserWarning, match="a CRC of 4 bits.*'0x11'"):
        code = pcm.construct(60, 32, "16qam", crc_degree=17)
    with warnings.catch_warnings(action="error"):
        assert code == pcm.construct(60, 32, "16qam", crc_degree="0x11")


def test_adaptive_lists_that_outgrow_their_crc():
    short, usual = (pcm.construct(60, 32, "16qam", crc_degree=crc) for crc in ("CRC6", "CRC11"))
    with pytest.warns(UserWarning, match="longer CRC, or adaptive=False"):
        pcm.MLCLink(short, list_size=1024, adaptive=True)
    with warnings.catch_warnings(action="error"):
        pcm.Codec(short, 1024), pcm.Codec(usual, 1024, adaptive=True)
