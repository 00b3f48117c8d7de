"""A slot on which nothing can work says why."""

import pytest
from helpers import system_level_model

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna
CODE = pcm.construct(200, 156, "qpsk", scheme="bicm")


def warnings_on(simulator, slot):
    with pytest.warns(pcm.ChannelWarning) as caught:
        simulator.point(pcm.MLCLink(CODE, channel=slot), 20, max_blocks=8)
    return [str(x.message) for x in caught if issubclass(x.category, pcm.PCMWarning)]


def test_more_streams_than_antennas(simulator):
    (message,) = warnings_on(simulator, pcm.OFDMSlot("TDL-C", 1, num_streams=4, num_rx_antennas=2))
    assert "num_streams=4 is above num_rx_antennas=2" in message


@pytest.mark.sionna(only_beside="torch")
def test_a_path_loss(simulator):
    slot = pcm.OFDMSlot(system_level_model("UMa", 4), 1, normalize=False)
    (message,) = warnings_on(simulator, slot)
    assert "its mean gain is -" in message
    assert "normalize=True" in message
