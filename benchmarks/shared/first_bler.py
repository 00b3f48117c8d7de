"""The README's first example, as a script that prints the seconds to two of its steps."""

FIRST_BLER = """
import time
start = time.perf_counter()
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource
from sionna.phy.utils import compute_bler
print(time.perf_counter() - start)
import sionna_pcm as pcm
code = pcm.construct(k=1536, num_symbols=512, constellation="64qam")
encoder, mapper = pcm.MLCPolarEncoder(code), pcm.MultilevelMapper(code)
decoder = pcm.MultistageSCLDecoder(code, list_size=32)
b = BinarySource()([1000, code.k])
float(compute_bler(b, decoder(AWGN()(mapper(encoder(b)), 0.1), 0.1)))
print(time.perf_counter() - start)
"""
