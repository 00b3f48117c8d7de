"""Four layers on PUSCH: our cancelling receiver beside Sionna's own. Es/N0 is the total."""

from typing import Any

import numpy as np
from sionna.phy import config, nr
from sionna.phy.channel import GenerateOFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.mimo import List2LLRSimple, StreamManagement
from sionna.phy.ofdm import KBestDetector

import sionna_pcm as pcm
from benchmarks.shared.sionna_line import compiled
from benchmarks.shared.slot_thresholds import Fails, lead, need
from benchmarks.shared.stream_links import practical_slot
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study
from sionna_pcm.baselines.mimo.detectors import as_tensor

LAYERS = 4
RESOURCE_BLOCKS = 4
MCS = 16  # of table 1: 16-QAM at the rate 0.64
SLOTS = 200
BLER = 0.1
START_DB = 10.0  # of one layer
KBEST_PATHS = 64
KBEST_CLIP = 4.0  # about what the trial of `LDPCStreamLink` finds on such slots
LMMSE = "Sionna, LMMSE, converged"
KBEST = "Sionna, K-best, converged"


def pusch_config(study: Study) -> Any:
    pusch = nr.PUSCHConfig()
    pusch.carrier.subcarrier_spacing = 30
    pusch.carrier.n_size_grid = 1 if study.quick else RESOURCE_BLOCKS
    pusch.num_antenna_ports = pusch.num_layers = LAYERS
    pusch.dmrs.additional_position = 1
    pusch.tb.mcs_index = 3 if study.quick else MCS
    return pusch


def ends(study: Study) -> dict[str, tuple[Any, Any]]:
    pusch = pusch_config(study)
    theirs = nr.PUSCHTransmitter(pusch, return_bits=False)
    converged = pcm.TBDecoder(theirs, CONVERGED)
    m = int(pusch.tb.num_bits_per_symbol)
    streams = theirs.resource_grid, StreamManagement(np.ones((1, 1), bool), LAYERS)
    lists = List2LLRSimple(m, KBEST_CLIP)
    tree = KBestDetector("bit", LAYERS, KBEST_PATHS, *streams, "qam", m, list2llr=lists)
    links = {
        LMMSE: (theirs, nr.PUSCHReceiver(theirs, tb_decoder=converged)),
        KBEST: (theirs, nr.PUSCHReceiver(theirs, None, tree, converged)),
    }
    slot = practical_slot("TDL-C", RESOURCE_BLOCKS, LAYERS, LAYERS, estimation="linear")
    designs = {
        "ours, default design": {},
        "ours, designed for the channel": {"channel": slot},
        "ours, designed for the channel, shaped": {"channel": slot, "shaping": True},
    }
    for label, design in study.cases(designs.items()):
        ours = pcm.PolarPUSCHTransmitter(pusch, False, cancelling=True, **design)
        links[label] = ours, pcm.PolarPUSCHReceiver(ours, **LONG_LIST)
    return links


def failing(transmitter: Any, receiver: Any, h: np.ndarray, k: int) -> Fails:
    """`h` is [slots, R, T, OFDM symbols, subcarriers]."""
    receive = compiled(receiver)

    def fails(slot: int, esno_db: float) -> bool:
        rng = np.random.default_rng(slot)
        bits = rng.integers(2, size=(1, 1, k))
        x = np.asarray(transmitter(as_tensor(bits)))[0, 0]
        no = np.array(10 ** (-esno_db / 10) * np.mean(np.abs(x) ** 2))
        y = (h[slot] * x).sum(axis=1)
        y = y + np.sqrt(no / 2) * (rng.normal(size=(*y.shape, 2)) @ [1, 1j])
        decoded = receive(as_tensor(y[None, None]), as_tensor(no))
        return bool((np.asarray(decoded) != bits).any())

    return fails


def main() -> None:
    study = Study(__doc__)
    links = ends(study)
    slots = 3 if study.quick else SLOTS
    config.seed = 1
    model = TDL("C", 300e-9, 3.5e9, min_speed=1.0, num_rx_ant=LAYERS, num_tx_ant=LAYERS)
    fades = GenerateOFDMChannel(model, links[LMMSE][0].resource_grid, normalize_channel=True)
    h = np.asarray(fades(slots))[:, 0, :, 0]
    k = int(pusch_config(study).tb_size)
    needs = {
        label: need(failing(*both, h, k), slots, 0.5 if study.quick else BLER, START_DB)
        for label, both in links.items()
    }
    records = [
        {"link": label, "tb_size": k}
        | own.shifted(10 * np.log10(LAYERS)).record()
        | lead("over_lmmse", own, needs[LMMSE])
        | lead("over_kbest", own, needs[KBEST])
        for label, own in needs.items()
    ]
    study.table("streams_pusch", records)


if __name__ == "__main__":
    main()
