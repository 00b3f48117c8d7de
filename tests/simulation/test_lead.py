"""`lead`: its intervals cover the truth, and are narrow where the draws were the same."""

import numpy as np
import pytest
from scipy.stats import norm

import sionna_pcm as pcm
from sionna_pcm.links.base import Link, counted

SEEDS = range(120)


class Threshold(Link):
    """A block fails by its fade, which is normal in dB, and by a little luck of its own."""

    num_symbols = 512

    def __init__(self, needed_db, is_shared=True):
        self.label, self.needed_db = f"needs {needed_db}", needed_db
        if is_shared:
            self.medium, self.channel = Unchecked(), "shared"

    def settings(self):
        return {"link": "threshold", "k": 8, "needed_db": self.needed_db}

    def run(self, esno_db, blocks, rng):
        fades, lucks = rng.normal(size=(blocks, 2, 2)).transpose(1, 2, 0)
        fails = esno_db + 3 * fades[0] + 0.2 * lucks[int(self.needed_db > 0)] < self.needed_db
        bits = np.zeros((blocks, 8), np.uint8)
        return counted(self, bits, bits + fails[:, None], ~fails)


class Unchecked(pcm.Rician):
    shares_draws = True

    def __init__(self):
        super().__init__(0)


def covers(intervals, truth):
    return np.mean([low < truth < high for low, high in intervals])


@pytest.mark.slow
@pytest.mark.parametrize("is_shared", [True, False])
def test_intervals_cover_the_truth(is_shared):
    points, curves = [], []
    for seed in SEEDS:
        with pcm.Simulator(seed=seed, num_workers=1, progress=False) as simulator:
            ours, theirs = (
                simulator.curve(Threshold(x, is_shared), [1, 4], target_errors=n, max_blocks=n)
                for x, n in ((0, 448), (0.5, 448 if seed % 2 else 700))
            )
        points.append(pcm.lead(ours.points[0], theirs.points[0]))
        curves.append(pcm.lead(ours, theirs, target_bler=0.2))
    deviation = np.hypot(3, 0.2)
    truth = 100 * (norm.cdf(1 / deviation) / norm.cdf(0.5 / deviation) - 1)
    assert 0.9 <= covers([x.percent_interval for x in points], truth) <= 0.995
    assert 0.9 <= covers([x.db_interval for x in curves], 0.5) <= 0.995
    margin = np.median([x.percent_interval[1] - x.percent for x in points[1::2]])
    assert margin < 5.5 if is_shared else margin > 10


@pytest.mark.slow
def test_two_loops_on_the_same_slots(simulator):
    def over_time(blocks, slots, no):
        gains = np.random.exponential(size=(blocks, 1))
        noise = np.random.normal(size=(blocks, 48, 2)) @ [1, 1j]
        return lambda x, _: (x + np.sqrt(no / gains / 2) * noise, no / gains)

    channel = pcm.CustomChannel(lambda x, no: over_time(len(x), 1, no)(x, 0), "slow", over_time)
    limits = {"target_errors": 400, "max_blocks": 400}
    ours, theirs = (
        simulator.curve(
            pcm.ClosedLoop(pcm.CodeFamily(48), channel, margin_db=x), [10, 16], **limits
        )
        for x in (2, 3)
    )
    found = pcm.lead(ours, theirs)
    # Hardly a block fails with either margin, so the second simply needs a decibel more.
    assert found.db_interval[0] < 1 < found.db_interval[1] < 1.4 and found.target_bler is None
    alone = np.ptp(theirs.points[0].throughput_interval) / theirs.points[0].throughput * 100
    assert np.ptp(pcm.lead(ours.points[0], theirs.points[0]).percent_interval) < alone / 3
    assert str(found).endswith(" dB") and "%" in str(found)


def test_refusals(simulator):
    ours, theirs = (simulator.curve(Threshold(0), [x], max_blocks=64) for x in (1, 2))
    for arguments, keywords, message in [
        ((ours, theirs.points[0]), {}, "got Curve and Point"),
        ((ours.points[0], theirs.points[0]), {}, "one Es/N0, got 1 and 2"),
        ((ours, theirs), {}, "must both reach a common Es/N0 or BLER"),
        ((ours, ours), {"target_bler": 1e-3}, "must both reach BLER 0.001"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            pcm.lead(*arguments, **keywords)
