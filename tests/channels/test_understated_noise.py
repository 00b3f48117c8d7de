"""The warning of a `no_eff` that is too small."""

import numpy as np
import pytest
from helpers import add_noise

import sionna_pcm as pcm

pytestmark = pytest.mark.filterwarnings("error")


def understating(factor):
    def function(x, no):
        return add_noise(x, no, np.random.randint(1 << 30)), no / factor

    return pcm.CustomChannel(function, f"understated {factor}")


def test_the_excess_is_named_once(simulator):
    code = pcm.construct(100, 64, "16qam", scheme="bicm")
    for factor in (0.5, 1, 1.15):
        simulator.point(pcm.MLCLink(code, channel=understating(factor)), 9, max_blocks=10)
    with pytest.warns(UserWarning, match=r"are [56]\.\d dB above no_eff.*hurts LDPC") as caught:
        simulator.curve(pcm.MLCLink(code, channel=understating(4)), [8, 9], max_blocks=10)
    assert len(caught) == 1


@pytest.mark.sionna
def test_an_old_pilot_is_noticed(simulator):
    options = {"num_rx_antennas": 2, "speed": 10, "delay_spread": 100e-9}
    slot, known = (pcm.OFDMSlot("TDL-C", 1, estimation=x, **options) for x in ("ls", "known"))
    for channel, esno_db in (slot, 5), (known, 5), (known, 70):
        simulator.point(pcm.LDPCLink(624, 156, "256qam", channel=channel), esno_db, max_blocks=5)
    with pytest.warns(UserWarning, match="at 30 dB, the real errors.*LS estimates"):
        simulator.point(pcm.LDPCLink(624, 156, "256qam", channel=slot), 30, max_blocks=5)
    with pytest.raises(ValueError, match=r"true no_eff.*LS estimates.*scheme='auto'"):
        pcm.construct(624, 156, "256qam", channel=slot)
