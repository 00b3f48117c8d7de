"""Channels on which the target BLER is out of reach, or lies beyond a path loss."""

import re

import numpy as np
import pytest

import sionna_pcm as pcm
from sionna_pcm.construction.trials import auto

SIZE = 64, 32, "16qam"


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(auto, "_MOST_SLOTS", 800)


def channel(erased=0.0, jammed=0.0, loss_db=0.0):
    """AWGN. Shares of the blocks are lost, or meet interference as strong as the signal."""

    def function(x, no):
        lot = np.random.random((len(x), 1))
        no = no * 10 ** (loss_db / 10) + (lot < jammed)
        noise = np.sqrt(no / 2) * (np.random.normal(size=(*x.shape, 2)) @ [1, 1j])
        return x + noise, np.where(lot < erased, np.inf, no)

    return pcm.CustomChannel(function, "test")


def figures(reason):
    return [float(x) for x in re.findall(r"needed ([\d.]+)", reason)]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["erased", "jammed"])
def test_auto_names_the_floor(fault, simulator):
    faulty = channel(**{fault: 0.3})
    with pytest.warns(UserWarning, match="BLER 0.1 is out of reach.*Raise target_bler"):
        code = pcm.construct(*SIZE, scheme="auto", channel=faulty)
    floor, claimed = map(float, re.search(r"floor is (.*?);.* BLER (.*)", code.reason).groups())
    assert floor == pytest.approx(0.3, abs=0.05)
    link = pcm.MLCLink(code, channel=faulty)
    point = simulator.point(link, min(figures(code.reason)), target_errors=300)
    assert point.bler == pytest.approx(claimed, abs=0.06) and point.esno_db < 12


@pytest.mark.filterwarnings("error")
def test_auto_claims_no_tail_below_a_low_floor():
    reason = pcm.construct(*SIZE, scheme="auto", channel=channel(erased=0.04)).reason
    assert re.search(r"BLER 0.01 is out of reach.*floor is 0.0[345].* dB for BLER 0.1$", reason)


@pytest.mark.slow
def test_path_loss_shifts_the_search_or_is_named(simulator):
    def required(**options):
        link = pcm.MLCLink(pcm.construct(*SIZE), list_size=8, channel=channel(**options))
        return simulator.required_esno(link, 0.1, target_errors=30).esno_db

    assert required(loss_db=70) == pytest.approx(required() + 70, abs=0.4)
    with pytest.raises(ValueError, match=r"out of reach.*still 1 at 100 dB.*unit mean"):
        required(loss_db=110)
    with pytest.raises(ValueError, match="scale them to unit mean"):
        pcm.construct(*SIZE, scheme="auto", channel=channel(loss_db=110))
