"""PUSCH at walking speed: a family filled from the last slot's SINR, beside Sionna's LDPC."""

from typing import Any

import numpy as np
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.nr import PUSCHConfig, PUSCHReceiver, PUSCHTransmitter, TBDecoder

import sionna_pcm as pcm
from benchmarks.shared.sionna_line import compiled
from benchmarks.shared.study import CONVERGED, LONG_LIST, Study
from benchmarks.shared.tables import margin_of_mean, rounded
from sionna_pcm.layers.nr.pusch import _ops

USERS, LAYERS, ANTENNAS, SPEED, SLOTS, SYMBOLS = 2, 2, 8, 3 / 3.6, 64, 14
START_DB, STEPS_DB = 5.0, 4.0 / 2 ** np.arange(7)


def pusch_configs(resource_blocks: int) -> list[Any]:
    configs = [PUSCHConfig() for _ in range(USERS)]
    for user, own in enumerate(configs):
        own.carrier.subcarrier_spacing, own.carrier.n_size_grid = 30, resource_blocks
        own.num_antenna_ports = own.num_layers = LAYERS
        own.n_rnti, own.dmrs.dmrs_port_set = 1 + user, [2 * user, 2 * user + 1]
        own.dmrs.additional_position, own.tb.mcs_index = 1, 14
    return configs


def two_slots(slots: int, grid: Any) -> list[np.ndarray]:
    """The last slot's channel and this one's, [slot, antenna, port, symbol, subcarrier]."""
    sizes = {"num_rx_ant": ANTENNAS, "num_tx_ant": USERS * LAYERS}
    model = TDL("C", 100e-9, 3.5e9, min_speed=SPEED, max_speed=SPEED, **sizes)
    paths = model(slots, 2 * SYMBOLS, 1 / grid.ofdm_symbol_duration)
    frequencies = subcarrier_frequencies(grid.fft_size, grid.subcarrier_spacing)
    h = np.asarray(cir_to_ofdm_channel(frequencies, *paths))[:, 0, :, 0]
    return np.split(h, 2, axis=3)


def needed_db(transmitter: Any, receiver: Any, channels: list[np.ndarray]) -> np.ndarray:
    """For each slot, the SNR from which its first user's block decodes, by bisection."""
    rng, slots = np.random.default_rng(0), len(channels[0])
    noises = [rng.normal(size=(*h[:, :, 0].shape, 2)) @ [1, 1j] / np.sqrt(2) for h in channels]
    b = rng.integers(2, size=(slots, USERS, transmitter._tb_size)).astype(np.float32)
    family, snr_db = getattr(transmitter, "family", None), np.full(slots, START_DB)

    def heard(slot: int, no: np.ndarray, **sizes: Any) -> tuple[Any, Any]:
        x = np.asarray(transmitter(_ops.constant(b, receiver), **sizes))
        y = np.einsum("batf,bratf->brtf", x.reshape(slots, -1, *x.shape[3:]), channels[slot])
        y += np.sqrt(no)[:, None, None, None] * noises[slot]
        return _ops.constant(y[:, None], receiver), _ops.constant(no, receiver)

    for step_db in STEPS_DB:
        no, sizes = 10 ** (-snr_db / 10), {}
        if family:
            last = heard(0, no, sizes=family.fill([1.0], transmitter.tb_size))
            sizes = {"sizes": family.fill(np.asarray(receiver.sinr(*last)), transmitter.tb_size)}
        is_right = (np.asarray(receiver(*heard(1, no, **sizes), **sizes)) == b)[:, 0].all(axis=1)
        snr_db += np.where(is_right, -step_db, step_db)
        print(f"mean SNR {snr_db.mean():.2f} dB", flush=True)
    return snr_db


def main() -> None:
    study, config.seed = Study(__doc__), 1
    resource_blocks, slots = (1, 4) if study.quick else (4, SLOTS)
    theirs = PUSCHTransmitter(pusch_configs(resource_blocks), return_bits=False)
    decoder = TBDecoder(theirs._tb_encoder, num_bp_iter=2 if study.quick else CONVERGED)
    links = {
        "Sionna's LDPC": (
            theirs,
            PUSCHReceiver(theirs, tb_decoder=compiled(decoder, jit_compile=True)),
        )
    }
    ours = {"filled MLC": {"family": True}, "fixed MLC": {"scheme": "mlc"}, "fixed BICM": {}}
    for label in study.cases(ours):
        own = pcm.PolarPUSCHTransmitter(pusch_configs(resource_blocks), False, **ours[label])
        links[label] = own, pcm.PolarPUSCHReceiver(own, **LONG_LIST)
    channels = two_slots(slots, theirs.resource_grid)
    found = {label: needed_db(*ends, channels) for label, ends in links.items()}
    records = [
        {"link": label, "slots": slots, "mean_snr_db": rounded(own.mean())}
        | {"lead_db": rounded((lead := found["Sionna's LDPC"] - own).mean())}
        | {"lead_margin_db": rounded(margin_of_mean(lead))}
        for label, own in found.items()
    ]
    study.table("pusch_family", records)


if __name__ == "__main__":
    main()
