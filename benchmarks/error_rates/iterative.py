"""Iterative detection and decoding, beside Sionna's LDPC decoder. Needs Sionna 1.2."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import channel, config, ofdm
from sionna.phy.channel import tr38901
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Mapper
from sionna.phy.mimo import StreamManagement
from sionna.phy.utils import complex_normal

import sionna_pcm as pcm
from benchmarks.shared.shared_draws import crossings
from benchmarks.shared.study import LONG_LIST, Study
from benchmarks.shared.tables import rounded, where

USERS, BITS, PASSES, ITERATIONS, MOST_ITERATIONS = 4, 4, 3, 12, 120
SLOTS_AT_ONCE, DROPS = 10, 50


def compiled(function: Callable[..., Any], size: int) -> Callable[..., list[np.ndarray]]:
    """Runs under XLA on `size` rows of NumPy arrays at a time, so that it compiles only once."""
    traced = tf.function(lambda *inputs: tf.nest.flatten(function(*inputs)), jit_compile=True)

    def run(*inputs: np.ndarray) -> list[np.ndarray]:
        total = len(inputs[0])
        parts = (np.arange(start, start + size) % total for start in range(0, total, size))
        results = [traced(*(x[rows] for x in inputs)) for rows in parts]
        return [np.concatenate(column)[:total] for column in zip(*results, strict=True)]

    return run


class Uplink:
    """Slots with their fades and noise, drawn once."""

    def __init__(self, name: str, slots: int) -> None:
        config.seed, self._is_estimated = 1, name.startswith("UMa")
        if name.startswith("4x4"):
            self.grid = ofdm.ResourceGrid(4, 128, 30e3, USERS)
            self._h = np.repeat(complex_normal([slots, 1, 4, USERS, 1, 4, 1]), 128, axis=-1)
        else:
            pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [2, 11]}
            self.grid = ofdm.ResourceGrid(14, 48, 30e3, USERS, **pilots)
            self._h = np.concatenate(
                [self._fades(min(DROPS, slots)) for _ in range(0, slots, DROPS)]
            )
        self._noise = complex_normal(list(self._h[:, :, :, 0, 0].shape)).numpy()
        self.num_symbols = int(self.grid.num_data_symbols)
        self.bits = BinarySource()([slots, USERS, 1, BITS * self.num_symbols // 2]).numpy()
        streams = StreamManagement(np.ones((1, USERS), int), 1)
        common = self.grid, streams
        qam = {"constellation_type": "qam", "num_bits_per_symbol": BITS}
        self._lmmse = ofdm.LinearDetector("lmmse", "bit", "app", *common, **qam)
        self._pic = ofdm.MMSEPICDetector("bit", "app", *common, **qam)
        self._mapper, self._place = Mapper("qam", BITS), ofdm.ResourceGridMapper(self.grid)
        self._estimate = ofdm.LSChannelEstimator(self.grid, "lin") if self._is_estimated else None
        self._receive = compiled(self._reception, SLOTS_AT_ONCE)
        self._detect = compiled(self._detection, SLOTS_AT_ONCE)

    def _fades(self, slots: int) -> Any:
        model = channel.RayleighBlockFading(1, 16, USERS, 1)
        if self._is_estimated:
            user = tr38901.PanelArray(1, 1, "single", "V", "omni", 3.5e9)
            base = tr38901.PanelArray(2, 4, "dual", "cross", "38.901", 3.5e9)
            plain = {"enable_pathloss": False, "enable_shadow_fading": False}
            model = tr38901.UMa(3.5e9, "low", user, base, "uplink", **plain)
            model.set_topology(*channel.gen_single_sector_topology(slots, USERS, "uma"))
        return channel.GenerateOFDMChannel(model, self.grid, normalize_channel=True)(slots)

    def errors(self, code: Any, rows: np.ndarray, esno_db: float) -> np.ndarray:
        """The share of each slot's blocks that is wrong after the last pass."""
        parts = np.array_split(rows, -(-len(rows) // DROPS))
        return np.concatenate([self._errors(code, part, 10 ** (-esno_db / 10)) for part in parts])

    def _errors(self, code: Any, rows: np.ndarray, no: float) -> np.ndarray:
        coded, nos = code.encoder(self.bits[rows]).numpy(), np.full(len(rows), no, np.float32)
        y, h, variance = self._receive(coded, self._h[rows], self._noise[rows], nos)
        slots, open_ = (*on_four_antennas(y, h), variance, nos), np.arange(len(rows))
        (llr,), state, errors = self._detect(*slots), None, np.zeros(len(rows))
        for _ in range(PASSES - 1):
            prior, state = code.soft(llr, state)
            # To save time, a slot whose bits are all right is done, whichever the code.
            if not (wrong := ((prior > 0) != coded[open_]).any(axis=(1, 2, 3))).any():
                return errors
            open_, state = open_[wrong], None if state is None else state[wrong.repeat(USERS)]
            (llr,) = self._detect(*(x[open_] for x in slots), prior[wrong])
        errors[open_] = (code.hard(llr, state) != self.bits[rows[open_]]).any(-1).mean((1, 2))
        return errors

    def _reception(self, coded: Any, h: Any, noise: Any, nos: Any) -> Any:
        x, no = self._place(self._mapper(coded)), nos[0]
        y = tf.reduce_sum(h * x[:, None, None], (3, 4)) + tf.cast(no**0.5, x.dtype) * noise
        h, variance = self._estimate(y, no) if self._estimate else (h, 0.0)
        return y, h, tf.broadcast_to(variance, h.shape)[:, :, :USERS]

    def _detection(self, y: Any, h: Any, variance: Any, nos: Any, prior: Any = None) -> Any:
        if prior is None:
            return self._lmmse(y, h, variance, nos[0])
        return self._pic(y, h, prior, variance, nos[0])


def on_four_antennas(y: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Projects onto the users' subspace. In white noise, that changes no LLR and saves time."""
    if h.shape[2] == USERS:
        return y, h
    y, h = y[:, 0].transpose(0, 2, 3, 1)[..., None], h[:, 0, :, :, 0].transpose(0, 3, 4, 1, 2)
    matched = h.conj().swapaxes(-1, -2)
    root = np.linalg.cholesky(matched @ h)
    y = np.linalg.solve(root, matched @ y)[..., 0].transpose(0, 3, 1, 2)
    return y[:, None], root.conj().transpose(0, 4, 3, 1, 2)[:, None, :, :, None]


class Polar:
    def __init__(self, code: pcm.MLCPolarCode, **decoding: Any) -> None:
        self.encoder, self._codec = pcm.MLCPolarEncoder(code), pcm.Codec(code, **decoding)

    def soft(self, llr: np.ndarray, _: None) -> tuple[np.ndarray, None]:
        return self._codec.posterior(llr)[0], None

    def hard(self, llr: np.ndarray, _: None) -> np.ndarray:
        return self._codec.decode_llr(llr)[0]


class LDPC:
    """Sum-product decoding that keeps its messages. Only unsure blocks go on iterating."""

    def __init__(self, k: int, n: int, iterations: int) -> None:
        self.encoder, self._rounds = LDPC5GEncoder(k, n, BITS), iterations // ITERATIONS
        common = {"num_iter": ITERATIONS, "return_state": True}
        soft = LDPC5GDecoder(self.encoder, hard_out=False, return_infobits=False, **common)

        def step(decoder: Any, llr: Any, state: Any = None) -> Any:
            output, state = decoder(llr, msg_v2c=None if state is None else tf.transpose(state))
            return output, tf.transpose(state)

        self._soft = compiled(partial(step, soft), 16)
        self._hard = compiled(partial(step, LDPC5GDecoder(self.encoder, **common)), 16)

    def soft(self, llr: np.ndarray, state: Any, spared: int = 0) -> Any:
        flat = llr.reshape(-1, llr.shape[-1])
        logits, state = self._soft(flat) if state is None else self._soft(flat, state)
        for _ in range(self._rounds - spared - 1):
            if (unsure := np.abs(logits).min(axis=-1) < 0.2).any():
                logits[unsure], state[unsure] = self._soft(flat[unsure], state[unsure])
        return logits.reshape(llr.shape), state

    def hard(self, llr: np.ndarray, state: Any) -> np.ndarray:
        state = self.soft(llr, state, 1)[1] if self._rounds > 1 else state
        return self._hard(llr.reshape(len(state), -1), state)[0].reshape(*llr.shape[:-1], -1)


# Each link's slots, a first guess at its Es/N0, and the channel that our code is designed for.
LINKS = {
    "4x16, Rayleigh, known": (400, -5.0, "awgn"),
    "UMa, 4x16, LS": (400, 0.0, "awgn"),
    "4x4, four fades, known": (500, 4.5, "rayleigh"),
}


def main() -> None:
    study = Study(__doc__, ("--resume", "keep the rows that the table already has"))
    records = study.read("iterative") if study.options.resume else []
    blers = study.cases((0.1, 0.01))
    for name in study.cases(name for name in LINKS if not where(records, link=name)):
        slots, start_db, design = LINKS[name]
        slots = SLOTS_AT_ONCE if study.quick else slots
        uplink = Uplink(name, slots)
        k, n = uplink.bits.shape[-1], BITS * uplink.num_symbols
        code = pcm.construct(k, uplink.num_symbols, "16qam", scheme="bicm", channel=design)
        receivers = {
            "LDPC, 12 iterations": LDPC(k, n, ITERATIONS),
            "LDPC, converged": LDPC(k, n, MOST_ITERATIONS),
            "L=32": Polar(code),
            "adaptive L=1,024": Polar(code, **LONG_LIST),
        }
        # Each LDPC receiver compiles for many seconds, so a quick run has one of each kind.
        for label in list(receivers)[:: 2 if study.quick else 1]:
            needs = crossings(partial(uplink.errors, receivers[label]), slots, blers, start_db)
            start_db = needs[0] + 0.25
            for bler, need in zip(blers, needs, strict=True):
                found = {"target_bler": bler, "esno_db": rounded(need)}
                records.append({"link": name, "receiver": label} | found)
                print(records[-1], flush=True)
        study.table("iterative", records)


if __name__ == "__main__":
    main()
