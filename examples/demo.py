"""The paper's link beside Sionna's 5G LDPC, under `sim_ber` in graph mode: `make demo`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import sionna.phy
from sionna.phy.channel import AWGN
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no, sim_ber

import sionna_pcm as pcm
from sionna_pcm.simulation.plots.styles import scheme_style

K, NUM_SYMBOLS, BITS_PER_SYMBOL = 1536, 512, 6
ESNO_DB = np.arange(9.5, 10.8, 0.25)
BATCH_SIZE, TARGET_ERRORS = 200, 50
PLOT = Path("out/demo.png")


def measure(name: str, transmit: Callable, receive: Callable, max_batches: int) -> np.ndarray:
    """BLER at each Es/N0; NaN where no error was seen."""
    source, channel = BinarySource(), AWGN()

    def link(batch_size: Any, ebno_db: Any) -> tuple[Any, Any]:
        no, bits = (
            ebnodb2no(ebno_db, BITS_PER_SYMBOL, K / (BITS_PER_SYMBOL * NUM_SYMBOLS)),
            source([batch_size, K]),
        )
        return bits, receive(channel(transmit(bits), no), no)

    print(f"\n{name}", flush=True)
    ebno_db = ESNO_DB - 10 * np.log10(K / NUM_SYMBOLS)
    _, bler = sim_ber(
        link,
        ebno_db,
        BATCH_SIZE,
        max_batches,
        num_target_block_errors=TARGET_ERRORS,
        graph_mode="graph",
    )
    return np.where(bler.numpy() > 0, bler.numpy(), np.nan)


def main() -> None:
    sionna.phy.config.seed = 1
    code = pcm.construct(K, NUM_SYMBOLS, "64qam", method="rf2")
    print(code)
    encoder, mapper = pcm.MLCPolarEncoder(code), pcm.MultilevelMapper(code)
    crc = CRCEncoder("CRC16")  # as our code has
    ldpc = LDPC5GEncoder(K + 16, code.n, num_bits_per_symbol=BITS_PER_SYMBOL)
    gray, demapper = Mapper("qam", BITS_PER_SYMBOL), Demapper("app", "qam", BITS_PER_SYMBOL)
    # As good as the paper's 20 layered iterations, and much faster in Sionna.
    ldpc_decoder = LDPC5GDecoder(ldpc, num_iter=40)
    links = {
        "MLC polar, RF-II, list 32": (
            lambda b: mapper(encoder(b)),
            pcm.MultistageSCLDecoder(code),
            100,
        ),
        "5G LDPC, 40 flooding iterations": (
            lambda b: gray(ldpc(crc(b))),
            lambda y, no: ldpc_decoder(demapper(y, no))[..., :K],
            10,
        ),
    }
    results = {name: measure(name, *link) for name, link in links.items()}

    print("\nBLER\nEs/N0 dB" + "".join(f"{name:>34}" for name in results))
    for esno_db, *blers in zip(ESNO_DB, *results.values(), strict=True):
        print(
            f"{esno_db:8.2f}"
            + "".join(f"{'no errors seen' if np.isnan(b) else f'{b:.2e}':>34}" for b in blers)
        )
    figure, ax = plt.subplots(layout="constrained")
    for (name, bler), scheme in zip(results.items(), ("MLC", "LDPC"), strict=True):
        ax.semilogy(ESNO_DB, bler, **scheme_style(scheme), label=name)
    ax.set(
        xlabel="$E_s/N_0$ (dB)", ylabel="BLER", title=f"64-QAM, {K} bits on {NUM_SYMBOLS} symbols"
    )
    ax.grid(which="both", alpha=0.3)
    ax.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=150)
    print(f"\nSaved {PLOT}. LDPC stops early here, as in the paper: see docs/results.md.")


if __name__ == "__main__":
    main()
