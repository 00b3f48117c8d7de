"""A Wiener filter over time, which predicts the complex channel from its last estimates.

Let z hold one subcarrier's estimates at the pilots of the last rounds, and h its value in the
coming slot. The prediction is w'z, with w = E[z z']^-1 E[z h*]. Both expectations are averages
over seeded draws of the model, as the covariances of the LMMSE estimator are. They hold the noise
of the estimates too.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..channels.slots.ofdm_slot import OFDMSlot
from ..identity.user_code import Keyed
from ..inputs.json_values import JsonDict
from ..seeding import DESIGN_SEED
from .forecast import Forecast, Guess, bank_size, examples, key_of_scene
from .parts import Scene
from .predictors import Guessing
from .reports import Reports

_HISTORY = 8  # rounds
_PREDICTED_SYMBOLS = 3  # OFDM symbols, spread over the coming slot
_TEACHING_SEED = DESIGN_SEED + (1 << 20)  # apart from the bank, which learns the filter's errors
_TEACHING_SHARE = 4  # of the bank's size
# Of the estimates' power. Without noise, as on a known channel, E[z z'] would be singular.
_RIDGE = 1e-6


class Wiener(Guessing):
    """With `believed`, it is taught on that slot in place of the loop's own."""

    history = _HISTORY

    def __init__(self, outcomes: str | None = None, believed: OFDMSlot | None = None) -> None:
        super().__init__(outcomes)
        self._believed = believed

    def settings(self) -> JsonDict:
        belief = {"believed_channel": self._believed.name} if self._believed else {}
        return {"predictor": "wiener"} | belief | super().settings()

    def guess(self, scene: Scene) -> Guess:
        lesson = self._as_believed(scene)
        return _taught_filter(Keyed(key_of_scene(lesson), lesson))

    def forecast(self, scene: Scene) -> Forecast:
        return super().forecast(self._as_believed(scene))

    def _as_believed(self, scene: Scene) -> Scene:
        return scene._replace(channel=self._believed or scene.channel)


@dataclass(frozen=True)
class _Filter:
    subcarriers: int
    known_symbols: np.ndarray  # the data symbols that lie next to the pilots
    weights: np.ndarray  # [rounds * known symbols, predicted symbols]
    error: float  # the variance that is left, on one pair of antennas

    def __call__(self, reports: Reports) -> np.ndarray:
        known = _known(reports, self.subcarriers, self.known_symbols)
        predicted = np.moveaxis(known @ self.weights, -1, 1)  # [users, symbols, subcarriers, R, S]
        antennas = predicted.shape[-2]
        sinr = _first_stream_sinr(predicted, reports.no) + antennas * self.error / reports.no
        return sinr.reshape(len(sinr), -1)


@lru_cache(maxsize=64)
def _taught_filter(lesson: Keyed[Scene]) -> _Filter:
    scene = lesson.subject
    assert isinstance(scene.channel, OFDMSlot)
    subcarriers, known_symbols = scene.channel._grid_near_pilots()
    symbols = scene.num_symbols // subcarriers
    predicted = ((np.arange(_PREDICTED_SYMBOLS) + 0.5) / _PREDICTED_SYMBOLS * symbols).astype(int)
    taps = _HISTORY * len(known_symbols)
    moments = np.zeros((taps + _PREDICTED_SYMBOLS,) * 2, complex)
    count = 0
    users = bank_size(scene) // _TEACHING_SHARE
    for reports, episodes in examples(scene, _HISTORY, users, _TEACHING_SEED):
        coming = episodes.estimates(scene.report_delay)
        assert coming is not None
        wanted = coming.reshape(len(coming), symbols, -1)[:, predicted].swapaxes(1, 2)
        known = _known(reports, subcarriers, known_symbols)
        both = np.hstack([known.reshape(-1, taps), wanted.reshape(-1, _PREDICTED_SYMBOLS)])
        moments += both.conj().T @ both.astype(complex)
        count += len(both)
    covariance = moments[:taps, :taps] / count
    cross = moments[:taps, taps:] / count
    ridge = _RIDGE * max(covariance.diagonal().real.mean(), 1e-300)
    weights = np.linalg.solve(covariance + ridge * np.eye(taps), cross)
    left = moments[taps:, taps:] / count - cross.conj().T @ weights
    error = max(float(left.diagonal().real.mean()), 0.0)
    return _Filter(subcarriers, known_symbols, weights.astype(np.complex64), error)


def _known(reports: Reports, subcarriers: int, symbols: np.ndarray) -> np.ndarray:
    """[users, subcarriers, R, S, rounds * symbols]"""
    assert reports.channel is not None
    users, rounds, _, *antennas = reports.channel.shape
    on_grid = reports.channel.reshape(users, rounds, -1, subcarriers, *antennas)[:, :, symbols]
    return np.moveaxis(on_grid.reshape(users, -1, subcarriers, *antennas), 1, -1)


def _first_stream_sinr(h: np.ndarray, no: float) -> np.ndarray:
    """After an LMMSE equalizer, for matrices [..., R, S]."""
    streams = h.shape[-1]
    if streams == 1:
        return (np.abs(h) ** 2).sum(axis=(-2, -1)) / no
    gram = h.conj().swapaxes(-1, -2) @ h.astype(complex) / no
    return (1 / np.linalg.inv(gram + np.eye(streams))[..., 0, 0].real - 1).clip(0)
