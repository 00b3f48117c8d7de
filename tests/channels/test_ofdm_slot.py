"""OFDM slots as channels."""

import pickle
from itertools import count, cycle

import numpy as np
import pytest
from helpers import run_python, system_level_model

import sionna_pcm as pcm

CODE = pcm.construct(100, 64, "16qam")
SHORT = pcm.construct(100, 156, "qpsk")


def flat_dataset(gains):
    """`gains()` yields the one path of each example."""
    from sionna.phy.channel import CIRDataset

    def examples():
        for gain in gains():
            yield np.full((1, 1, 1, 1, 1, 14), gain, np.complex64), np.zeros((1, 1, 1), np.float32)

    return CIRDataset(examples, 8, 1, 1, 1, 1, 1, 14)


def on(model, **options):
    slot = pcm.OFDMSlot(model, 1, estimation="known", normalize=False, **options)
    return pcm.MLCLink(SHORT, list_size=8, channel=slot)


@pytest.mark.sionna
@pytest.mark.parametrize(
    ("options", "esno_db"),
    [({}, 14.72), ({"num_rx_antennas": 4, "num_streams": 2, "estimation": "known"}, 8.01)],
)
def test_ldpc_on_a_slot_matches_an_independent_model(options, esno_db, simulator):
    """A NumPy model of these slots gave BLER 0.1 at these SNRs."""
    slot = pcm.OFDMSlot("tdl-c", 4, **options)
    link = pcm.LDPCLink(1872, slot.num_symbols, "64qam", channel=slot)
    assert 0.07 < simulator.point(link, esno_db, target_errors=120).bler < 0.135


@pytest.mark.sionna
def test_slot_on_the_command_line(run):
    status, out, err = run(
        "compare --rate 1/2 --constellation qpsk --channel cdl-b --resource-blocks 1 --streams 2 "
        "--rx-antennas 4 --schemes rf2,ldpc --esno-db -10 30 --max-blocks 21 --quiet"
    )
    assert status == 0, err
    assert (
        out.count("on CDL-B 300 ns, 1 RB, 2x4, LS")
        == out.count("1.00e+00  [")
        == out.count("<") / 2
        == 2
    )
    with pytest.raises(ValueError, match="num_symbols must be the 156"):
        pcm.MLCLink(CODE, channel=pcm.OFDMSlot("TDL-A", 1))


@pytest.mark.sionna
def test_slots_repeat_in_another_process_and_order(line):
    script = """
import sionna_pcm as pcm
code, errors = pcm.construct(312, 156, "16qam"), {}
for backend in backends:
    link = pcm.MLCLink(code, list_size=8, channel=pcm.OFDMSlot("TDL-C", 1, backend=backend))
    with pcm.Simulator(progress=False, num_workers=workers) as simulator:
        for esno_db in order:
            errors[backend, esno_db] = simulator.point(link, esno_db, max_blocks=400).bit_errors
"""
    backends = ["sionna"] * (line.name != "tf") + ["auto"]  # only Sionna 2 draws its pilots
    here = {"backends": backends, "order": [9, 11], "workers": 1}
    exec(script, here)
    other = run_python(
        "-c", f"backends, order, workers = {backends}, [11, 9], 3{script}print(errors)"
    )
    assert eval(other.stdout) == here["errors"]


@pytest.mark.sionna
def test_a_direct_call_follows_sionnas_seed():
    from sionna.phy import config

    slot, x = pcm.OFDMSlot("TDL-A", 1, name="mine"), np.ones((3, 156))
    config.seed = 1
    first, second = slot(x, 0.1)[0], slot(x, 0.1)[0]
    config.seed = 1
    copy = pickle.loads(pickle.dumps(slot))
    np.testing.assert_array_equal(copy(x, 0.1)[0], first)
    assert (copy.name, copy.backend, (first == second).any()) == ("mine", "auto", False)


@pytest.mark.sionna(only_beside="torch")  # Sionna 1.2 takes a minute to draw them
@pytest.mark.parametrize("backend", ["auto", "sionna"])
def test_all_drops_of_a_topology_are_used(backend):
    """Path loss tells the drops apart."""
    model = system_level_model("UMi", 6)
    slot = on(model, backend=backend).custom_channel
    x = np.ones((1, 156), np.complex64)
    every = np.log10(np.median(slot.draw(x.repeat(6, axis=0), 1e-9, 0)[1], axis=1))
    single = [np.log10(np.median(slot.draw(x, 1e-9, seed)[1])) for seed in range(5)]
    assert np.ptp(single) > np.ptp(every) / 2
    assert slot.blocks_at_once == 6


@pytest.mark.sionna
@pytest.mark.parametrize("repeat", [iter, cycle])
def test_a_data_set_is_used_evenly(repeat, simulator):
    link = on(flat_dataset(lambda: repeat([1] * 700 + [0] * 300)))
    assert simulator.point(link, 10, target_errors=600).bler == 0.3
    assert simulator.point(link, 11, max_blocks=200).bler == pytest.approx(0.3, abs=0.1)


@pytest.mark.sionna
def test_endless_data_sets(simulator):
    random = on(flat_dataset(lambda: (np.random.random() > 0.3 for _ in count())))
    point = simulator.point(random, 10, target_errors=300)
    assert point.bler == pytest.approx(0.3, abs=0.05)
    with pcm.Simulator(progress=False) as other:
        assert other.point(random, 10, target_errors=300) == point


@pytest.mark.sionna
def test_slots_of_one_name_keep_their_own_counts(simulator, line):
    from sionna.phy.channel import ChannelModel

    class Flat(ChannelModel):
        def __call__(self, batch_size, num_time_steps, sampling_frequency):
            a = np.ones((batch_size, 1, 1, 1, 1, 1, num_time_steps), np.complex64)
            return line.tensor(a) * self.gain, line.tensor(np.zeros((batch_size, 1, 1, 1)))

    class Attenuated(pcm.OFDMSlot):
        def function(self, x, no):
            return super().function(x, 1e4 * no)

    def flat(gain):
        model = Flat()
        model.gain = line.tensor(np.complex64(gain))
        return model

    slots = pcm.OFDMSlot("TDL-D", 1), Attenuated("TDL-D", 1)
    links = [pcm.MLCLink(SHORT, list_size=8, channel=slot) for slot in slots]
    links += [on(flat(1)), on(flat(0.01))]
    links += [on(flat_dataset(lambda gain=gain: [gain] * 5)) for gain in (1, 0.01)]
    errors = [simulator.point(link, 10, max_blocks=50).block_errors for link in links]
    assert errors == [0, 50] * 3
