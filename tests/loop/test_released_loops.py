"""Every kind of loop keeps the keys and the counts of release 0.6."""

import gzip
import pickle
import shutil
import sys
from functools import cache

import loop_kinds
import numpy as np
import pytest
from helpers import FIXTURES

import sionna_pcm as pcm
from sionna_pcm.links.keys import settings_of
from sionna_pcm.sionna_line import sionna_version

pytestmark = [
    pytest.mark.sionna(only_beside="torch"),
    pytest.mark.filterwarnings("ignore::sionna_pcm.LoopWarning"),
]


@cache
def released():
    return pickle.loads(gzip.decompress((FIXTURES / "objects_0.6.pickle.gz").read_bytes()))


def released_family():
    """A loop's key holds its family's trials, whose last digits depend on the processor."""
    return released()["loops"]["family, resent"]._parts.codes.family


def test_a_new_family_has_the_released_trials():
    def trials(family):
        (band,) = family.to_dict()["trials"]
        return np.array([trial.split() for trial in band], float)

    new = loop_kinds.sources()["family"]
    assert new.fingerprint == released_family().fingerprint
    np.testing.assert_allclose(trials(new), trials(released_family()), rtol=1e-3)


def test_they_count_the_same_and_find_their_stored_counts(simulator, tmp_path):
    store = shutil.copy(FIXTURES / "store_0.6.sqlite", tmp_path)
    stored = {curve.label: curve for curve in pcm.load_curves(store)}
    assert stored.keys() == loop_kinds.KINDS.keys()
    rebuilt = loop_kinds.loops(family=pcm.CodeFamily.from_dict(released_family().to_dict()))
    for name, loop in [*rebuilt.items(), *released()["loops"].items()]:
        point, old = loop_kinds.measured(simulator, loop), released()["points"][name]
        # Another processor may round a single block the other way.
        for count in ("bits", "delivered_bits", "retransmissions", "idle_blocks"):
            assert getattr(point, count) == pytest.approx(getattr(old, count), rel=0.02), name
        assert stored[name].points == (old,)
        assert loop.settings().items() <= stored[name].link.settings().items()
        if sionna_version().startswith("2.2"):  # which a slot's key holds
            with pcm.Simulator(store, progress=False) as resuming:
                assert loop_kinds.measured(resuming, loop) == old
    assert len(pcm.load_curves(store)) == len(stored)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the keys hold its bytecode")
def test_subclasses_keep_their_keys():
    loops = loop_kinds.loops(loop_kinds.NoisierLoop)
    loops["link"] = loop_kinds.DeafLink(100, 156, "qpsk", crc_degree="CRC16")
    for name, digest in released()["subclasses"].items():
        assert settings_of(loops[name])["subclass_digest"] == digest


def test_a_pickled_shaped_link_sends_the_same_symbols():
    link, bits, x = released()["shaped"]
    np.testing.assert_array_equal(link.encode(bits), x)
    np.testing.assert_array_equal(link.decode(x, 0.05)[0], bits)
