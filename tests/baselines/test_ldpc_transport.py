"""The baseline's versions and segments against Sionna's."""

import numpy as np
import pytest
from helpers import add_noise, payloads

import sionna_pcm as pcm


@pytest.mark.sionna
def test_ldpc_versions_equal_sionnas_harq_mode(line):
    if line.name == "tf":
        pytest.skip("Sionna 1.2 has no HARQ")
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
    from sionna.phy.mapping import Demapper, Mapper

    for k, num_symbols in ((120, 40), (400, 125)):  # both base graphs
        link, rv = pcm.LDPCLink(k, num_symbols, "16qam", num_rvs=4), [0, 2, 3, 1]
        encoder, bits = LDPC5GEncoder(k, link.n, 4), line.tensor(payloads(link, 100))
        x = np.stack([link.encode(bits.numpy(), version) for version in rv], axis=1)
        np.testing.assert_allclose(x, Mapper("qam", 4)(encoder(bits, rv=rv)), atol=1e-6)
        y = add_noise(x[:, :2], 0.4)
        decoder = LDPC5GDecoder(encoder, harq_mode=True, num_iter=40)
        theirs = decoder(Demapper("app", "qam", 4)(line.tensor(y), 0.4), rv=rv[:2])
        ours = link.decode(y, 0.4, rv[:2])[0]
        wrong = [(np.asarray(b) != bits.numpy()).any(axis=1) for b in (ours, theirs)]
        assert wrong[1].sum() > 5
        assert (wrong[0] != wrong[1]).sum() <= 6


@pytest.mark.sionna
def test_ldpc_segments_as_sionnas_transport_block():
    from sionna.phy.mapping import Mapper
    from sionna.phy.nr import TBEncoder

    encoder = TBEncoder(3848, 4 * 4001, 0.24, 4, use_scrambler=False)
    link = pcm.LDPCLink(int(encoder.tb_size), 4001, "16qam", crc_degree="CRC24A")
    bits = payloads(link, 2)
    assert encoder.num_cbs == 2
    np.testing.assert_allclose(link.encode(bits), Mapper("qam", 4)(encoder(bits)), atol=1e-6)
    np.testing.assert_equal(link.decode(add_noise(link.encode(bits), 0.3), 0.3), (bits, True))
