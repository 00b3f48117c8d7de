"""OFDM slots as channels."""

import pytest

import sionna_pcm as pcm

CODE = pcm.construct(100, 64, "16qam")


@pytest.mark.sionna
@pytest.mark.parametrize(
    ("options", "esno_db"),
    [({}, 14.72), ({"num_rx_antennas": 4, "num_streams": 2, "estimation": "known"}, 8.01)],
)
def test_ldpc_on_a_slot_matches_an_independent_model(options, esno_db, simulator):
    """A NumPy model of these slots gave BLER 0.1 at these SNRs."""
    slot = pcm.OFDMSlot("tdl-c", 4, **options)
    link = pcm.LDPCLink(1872, slot.num_symbols, "64qam", channel=slot)
    assert 0.07 < simulator.point(link, esno_db, target_errors=120).bler < 0.135


@pytest.mark.sionna
def test_slot_on_the_command_line(run):
    status, out, err = run(
        "compare --rate 1/2 --constellation qpsk --channel cdl-b --resource-blocks 1 --streams 2 "
        "--rx-antennas 4 --schemes rf2,ldpc --esno-db -10 30 --max-blocks 21 --quiet"
    )
    assert status == 0, err
    assert (
        out.count("on CDL-B 300 ns, 1 RB, 2x4, LS")
        == out.count("1.00e+00  [")
        == out.count("<") / 2
        == 2
    )
    with pytest.raises(ValueError, match="num_symbols must be the 156"):
        pcm.MLCLink(CODE, channel=pcm.OFDMSlot("TDL-A", 1))
