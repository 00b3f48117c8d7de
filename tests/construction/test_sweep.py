"""A few designs of the sweep over `construct`'s options, beyond those that the benchmark runs."""

import pytest
import sweep


@pytest.mark.parametrize("seed", range(1000, 1016))
def test_design_is_refused_or_has_unit_energy_and_nears_its_limit(seed):
    record = sweep.measure(seed, 40)
    assert sweep.is_sound(record), record
