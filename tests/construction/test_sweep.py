"""A few designs of the sweep over `construct`'s options, beyond those that the benchmark runs."""

import pytest

import sionna_pcm as pcm
from benchmarks.error_rates import sweep


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1016))
def test_design_has_unit_energy_and_nears_its_limit(seed):
    record = sweep.measure(seed, 40)
    assert sweep.is_sound(record), record


def test_mlc_under_gray_labels_warns_of_its_loss_under_harq():
    with pytest.warns(UserWarning, match="pass labeling='sp'"):
        pcm.construct(1549, 200, "1024qam", labeling="gray", num_rvs=4)
