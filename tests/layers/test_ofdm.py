"""The equalizer's outputs go straight into the decoder."""

import numpy as np
import pytest
from helpers import payloads

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


def test_resource_grid_link_beside_ldpc(line):
    from ofdm_channel import EqualizedOFDM
    from sionna.phy import config
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
    from sionna.phy.mapping import Demapper, Mapper

    config.seed = 1
    ofdm = EqualizedOFDM(resource_blocks=1)
    code = pcm.construct(
        312, 156, "16qam", channel=lambda x, no: ofdm(x[:, None, None], no), interleave=True
    )
    encoder, mapper = pcm.MLCPolarEncoder(code), pcm.MultilevelMapper(code)
    decoder, ldpc = pcm.MultistageSCLDecoder(code), LDPC5GEncoder(312, 624, 4)
    gray, demapper, ldpc_decoder = Mapper("qam", 4), Demapper("app", "qam", 4), LDPC5GDecoder(ldpc)

    def both(bits, no):
        return decoder(*ofdm(mapper(encoder(bits)), no)), ldpc_decoder(
            demapper(*ofdm(gray(ldpc(bits)), no))
        )

    bits = payloads(code, 1500, 1, 1)
    link = line.compile(both, "graph" if line.name == "tf" else "eager")
    outputs = link(line.tensor(bits), line.tensor(np.float32(10**-1.0)))
    ours, theirs = ((np.asarray(decoded) != bits).any(axis=-1).mean() for decoded in outputs)
    assert 0.02 < ours < 1.25 * theirs < 0.6
