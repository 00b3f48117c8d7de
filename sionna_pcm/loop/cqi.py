"""5G's wideband channel quality indicator (CQI), and the fades that are typical of each value.

A CQI promises a BLER of at most 0.1 for its own LDPC code (TS 38.214, section 5.2.2.1). What those
codes need was found by decoding, at several lengths. `benchmarks.error_rates.cqi` makes the table,
which spares a loop the wait and the need for Sionna.
"""

from functools import lru_cache, partial
from importlib import resources

import numpy as np

from ..constellations.alphabet import alphabet_of
from ..constellations.points import bit_interleaved_points
from ..construction.theory.block_rates import SinrProfiles
from ..inputs.json_values import JsonDict
from .forecast import Forecast, Guess
from .needs import Need, spare_db
from .parts import Outlook, Predictor, Scene
from .predictors import Guessing
from .reports import Reports

# TS 38.214, table 5.2.2.1-3: the code rates of CQI 1 to 15 times 1,024, by the bits of a symbol.
_RATES = {2: (78, 193, 449), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873)}
_RATES |= {8: (711, 797, 885, 948)}
ENTRIES = [(m, rate / 1024) for m, rates in _RATES.items() for rate in rates]
NEEDS_FILE = "cqi_needs.csv"
# Between the table's lengths: LDPC's liftings and segments make its needs uneven by up to this.
_BETWEEN_LENGTHS_DB = 0.3
_HALF_STEP_DB = 1.0  # from one CQI to the next is about twice that
_EXAMPLES = 24


class ThroughCqi(Predictor):
    """The receiver's guess reaches the transmitter as one CQI."""

    cure_of_idleness = (
        "A CQI of 0 sends nothing at any margin: take feedback='code' (--feedback code)"
    )

    def __init__(self, receiver: Guessing) -> None:
        self._receiver = receiver
        self.history = receiver.history
        self.user_part = receiver.user_part

    def settings(self) -> JsonDict:
        return {"cqi_revision": 2} | self._receiver.settings()

    def outlook(self, scene: Scene) -> Outlook:
        forecast = self._receiver.forecast(scene)
        outcomes = _typical_outcomes(forecast, scene.num_symbols)
        samples = partial(_samples, outcomes, self._receiver.guess(scene), scene.num_symbols)
        return Outlook(samples, forecast.error_db if scene.report_delay else 0.0)


def _samples(outcomes: np.ndarray, guess: Guess, num_symbols: int, reports: Reports) -> np.ndarray:
    return outcomes[cqi_of(guess(reports), num_symbols)]


def cqi_of(sinr: np.ndarray, num_symbols: int) -> np.ndarray:
    """The highest entry that slots with the linear `sinr` [B, S] would carry, or 0."""
    numbers = 1 + np.arange(len(ENTRIES))
    return (numbers[:, None] * (_spare_db(sinr, num_symbols) >= 0)).max(axis=0)


@lru_cache(maxsize=64)
def _typical_outcomes(forecast: Forecast, num_symbols: int) -> np.ndarray:
    """Samples [16, S] of the linear SINR that follows each CQI, from the forecast's bank."""
    before = 10 ** (forecast.before_db / 10)
    reported = cqi_of(before, num_symbols)
    outcomes_db = []
    for cqi, above_db in enumerate(_spare_db(before, num_symbols), 1):
        slots = np.flatnonzero(reported == cqi)
        if len(slots) >= _EXAMPLES:  # evenly from its weakest slots to its strongest
            places = ((np.arange(_EXAMPLES) + 0.5) / _EXAMPLES * len(slots)).astype(int)
            outcomes_db.append(forecast.after_db[slots[np.argsort(above_db[slots])][places]])
        else:  # a rare one borrows from its neighbours
            slots = np.argsort(np.abs(above_db - _HALF_STEP_DB))[:_EXAMPLES]
            shifts_db = _HALF_STEP_DB - above_db[slots]
            outcomes_db.append(forecast.after_db[slots] + shifts_db[:, None])
    samples = 10 ** (np.reshape(outcomes_db, (len(ENTRIES), -1)) / 10)
    return np.vstack([np.zeros(samples.shape[1]), samples])


def _spare_db(sinr: np.ndarray, num_symbols: int) -> np.ndarray:
    """[15, B]: beyond what each entry needs."""
    points = {m: bit_interleaved_points(f"{1 << m}qam") for m in _RATES}
    alphabets = [alphabet_of(points[m], scheme="bicm") for m, _ in ENTRIES]
    return spare_db(SinrProfiles.of(sinr), alphabets, needs_at(num_symbols))


@lru_cache(maxsize=16)
def needs_at(num_symbols: int) -> list[Need]:
    """Between the lengths of the table, a need is taken to be linear in N^-1/2."""
    lines = resources.files(__package__).joinpath(NEEDS_FILE).read_text("utf-8").splitlines()
    table = np.loadtxt(lines, delimiter=",", skiprows=1)
    needs = []
    for cqi in range(1, 1 + len(ENTRIES)):
        lengths, _, *figures = table[table[:, 1] == cqi].T
        place = -(num_symbols**-0.5)
        flat_db, faded_db, unevenness = (np.interp(place, -(lengths**-0.5), x) for x in figures)
        doubt_db = 0.0 if num_symbols in lengths else _BETWEEN_LENGTHS_DB
        needs.append(Need(flat_db + doubt_db, faded_db + doubt_db, unevenness))
    return needs
