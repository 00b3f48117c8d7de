"""The decoder's warning of a family's blocks that were filled for another SINR."""

import numpy as np
import pytest
from helpers import FIXTURES, add_noise

import sionna_pcm as pcm

pytestmark = pytest.mark.filterwarnings("error")
FAMILY = pcm.CodeFamily.load(FIXTURES / "family_v1.json")
FADES = np.random.default_rng(0).exponential(size=(300, FAMILY.num_symbols))


def sent(sizes, family=FAMILY):
    bits = np.random.default_rng(1).integers(2, size=(len(sizes), family.max_k))
    return pcm.Codec(family).encode(bits, sizes=sizes)


@pytest.mark.parametrize("margin_db", [0, 3])
def test_a_wideband_report_is_noticed(margin_db):
    sinr = 100 * FADES
    sizes = FAMILY.fill(sinr.mean(axis=1, keepdims=True), margin_db=margin_db)
    codec, y = pcm.Codec(FAMILY), add_noise(sent(sizes), 1 / sinr)
    with pytest.warns(UserWarning, match="a level has more bits.*wideband") as caught:
        for rows in np.split(np.arange(300), 30):
            codec.decode(y[rows], 1 / sinr[rows], sizes=sizes[rows])
    assert len(caught) == 1


@pytest.mark.sionna
@pytest.mark.parametrize("esno_db", [0, 20])
def test_filling_from_ls_estimates_is_noticed(esno_db):
    family, slot, no = pcm.CodeFamily(156), pcm.OFDMSlot("TDL-C", 1), 10 ** (-esno_db / 10)
    sizes = family.fill(1 / slot.draw(np.ones((400, 156), np.complex64), no, 0)[1])
    with pytest.warns(UserWarning, match="lower than no says, as with LS"):
        pcm.Codec(family).decode(*slot.draw(sent(sizes, family), no, 0), sizes=sizes)


@pytest.mark.slow
@pytest.mark.parametrize("list_size", [1, 32])
@pytest.mark.parametrize("k", [None, 20, 200, 440])
def test_ordinary_curves_are_left_alone(k, list_size):
    codec = pcm.Codec(FAMILY, list_size)
    for gains in (FADES[:100], np.ones((100, 1))):
        for sinr in (gains * 10 ** (x / 10) for x in range(-10, 36, 3)):
            sizes = FAMILY.fill(sinr, k)
            codec.decode(add_noise(sent(sizes), 1 / sinr), 1 / sinr, sizes=sizes)
