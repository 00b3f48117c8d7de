"""A code of its own for each user and slot on PUSCH."""

import numpy as np
import pytest
from test_pusch import configs, through_a_channel

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


@pytest.mark.parametrize("mode", ["eager", "graph"])
def test_each_user_is_filled_from_its_last_slot(line, mode):
    from sionna.phy.nr import PUSCHTransmitter

    transmitter = pcm.PolarPUSCHTransmitter(configs(), family=True, return_bits=False)
    receiver = pcm.PolarPUSCHReceiver(transmitter, return_tb_crc_status=True, list_size=8)
    family, k = transmitter.family, transmitter.tb_size
    assert k == PUSCHTransmitter(configs())(1)[1].shape[-1] and family.num_bits_per_symbol == 4
    b = np.random.default_rng(0).integers(2, size=(6, 2, k)).astype(np.float32)
    no = line.tensor(np.float32(0.05))
    first = through_a_channel(transmitter(line.tensor(b), sizes=family.fill([1.0], k)), 0.05)[0]
    sinr = np.asarray(receiver.sinr(line.tensor(first), no))
    assert sinr.shape == (6, 2, family.num_symbols)
    sizes = family.fill(sinr, k)
    assert len(np.unique(sizes.reshape(12, -1), axis=0)) > 3
    x = line.compile(lambda b, sizes: transmitter(b, sizes=sizes), mode)(
        *map(line.tensor, (b, sizes))
    )
    receive = line.compile(lambda y, sizes: receiver(y, no, sizes=sizes), mode)
    y = line.tensor(through_a_channel(x, 0.05)[0])
    b_hat, passed = map(np.asarray, receive(y, line.tensor(sizes)))
    assert passed.all() and np.array_equal(b_hat, b)
    assert not np.asarray(receive(y, line.tensor(sizes[::-1].copy()))[1]).all()


def test_the_sinr_is_that_of_the_equalized_symbols(line):
    transmitter = pcm.PolarPUSCHTransmitter(configs(), family=True)
    receiver, family = pcm.PolarPUSCHReceiver(transmitter), transmitter.family
    x, b = transmitter(40, sizes=(sizes := family.fill([1.0], transmitter.tb_size)))
    y = line.tensor(through_a_channel(x, 0.01)[0])
    bits = np.pad(
        abs(np.asarray(b - transmitter._flips)), [(0, 0), (0, 0), (0, family.max_k - b.shape[-1])]
    )
    x_hat = np.asarray(receiver._soft_values(y, line.tensor(np.float32(0.01)), None)[0])
    errors = np.abs(x_hat - pcm.Codec(family).encode(bits, sizes=sizes)) ** 2
    assert 0.7 < (errors * np.asarray(receiver.sinr(y, 0.01))).mean() < 1.3


def test_refusals():
    transmitter = pcm.PolarPUSCHTransmitter(configs(), family=True)
    with pytest.raises(TypeError, match=r"sizes must come from family.fill.*got none"):
        transmitter(1)
    with pytest.raises(ValueError, match=r"the transport block's size, got 100"):
        transmitter(1, sizes=transmitter.family.fill([1.0], 100))
    with pytest.raises(TypeError, match="scheme"):
        pcm.PolarPUSCHTransmitter(configs(), family=True, scheme="bicm")
    with pytest.raises(ValueError, match="got unshaped BICM"):
        pcm.PolarPUSCHReceiver(pcm.PolarPUSCHTransmitter(configs())).sinr(None, 0.1)


def test_sizes_of_another_payload_do_not_pass_under_xla(line):
    if line.name != "tf":
        pytest.skip("our operators for PyTorch can always raise")
    transmitter = pcm.PolarPUSCHTransmitter(configs(1), family=True)
    receiver = pcm.PolarPUSCHReceiver(transmitter, return_tb_crc_status=True, list_size=1)
    k = transmitter.tb_size

    def link(sizes):
        x, _ = transmitter(2, sizes=sizes)
        return receiver(x[:, :1], 1e-3, sizes=sizes)[1]

    sizes = np.stack([transmitter.family.fill([100.0], own) for own in (k, k - 40)])
    assert line.compile(link, "xla")(line.tensor(sizes[:, None])).numpy().tolist() == [
        [True],
        [False],
    ]
