"""Seeded codes and signals for the tests."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracle

import sionna_pcm as pcm
from sionna_pcm.code.crc import crc_length
from sionna_pcm.code.rate_matching import RateMatching
from sionna_pcm.construction.trials import trial_cache

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).parent / "fixtures"
APSK16 = np.concatenate(
    [np.exp(2j * np.pi * (np.arange(n) + 0.5) / n) * radius for n, radius in ((4, 1), (12, 2.7))]
)
TIE = 2e-5


def payloads(code, *batch, seed=0):
    return np.random.default_rng(seed).integers(2, size=(*batch, code.k)).astype(np.float32)


def add_noise(x, no, seed=1):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=x.shape) + 1j * rng.normal(size=x.shape)
    return (x + np.sqrt(no / 2) * noise).astype(np.complex64)


def transmit(code, *batch, no=0.1, seed=0):
    bits = payloads(code, *batch, seed=seed)
    return bits, add_noise(pcm.Codec(code).encode(bits), no, seed + 1)


def logits_of(code, y, no):
    return -(np.abs(y[..., None] - code.points) ** 2) / np.asarray(no)[..., None]


def uninformative_blocks(code):
    """Silence, near silence, erasures by a huge `no`, and all but one symbol erased."""
    _, y = transmit(code, 5)
    no = np.ones(y.shape, np.float32)
    y[0], y[1], y[2], no[2:], no[4, 0] = 0, 1e-9, code.points[0] + 0.01, 1e8, 0.1
    return y, no


def repeated_level_code():
    """A power-of-two length with a hand-made repeated level."""
    matchings = [RateMatching(64, 32, "repeat"), RateMatching(64, 64, "plain")]
    sets = [[23, 27, 29, 30, 31], range(44, 64)]
    return pcm.MLCPolarCode(sets, 64, "qpsk", crc_degree="CRC6", rate_matching=matchings)


def random_code(seed):
    """Random information sets, with empty and full levels, rate matching and interleaving."""
    rng = np.random.default_rng(seed)
    kinds = ["bpsk", "qpsk", "4pam", "8psk", "16qam", "32qam", "64qam", APSK16]
    labeling = "gray" if seed % 16 in (1, 4, 6) else "sp"
    points = pcm.construct(1, 64, kinds[seed % 8], labeling=labeling).points
    m, num_symbols = len(points).bit_length() - 1, int(rng.choice([2, 4, 8, 16, 13, 24, 35, 64]))
    num_symbols = min(num_symbols, 35) if m > 2 else num_symbols
    sizes = [rng.choice([0, num_symbols, *rng.integers(num_symbols, size=3)]) for _ in range(m)]
    sizes[-1] = max(sizes[-1], 1)
    usable = [np.flatnonzero(RateMatching.for_level(int(s), num_symbols).usable()) for s in sizes]
    if num_symbols.bit_count() == 1:
        sets = [rng.choice(u, size, replace=False) for u, size in zip(usable, sizes, strict=True)]
    else:  # arbitrary sets would put bits where puncturing leaves only ties
        sets = [u[len(u) - size :] for u, size in zip(usable, sizes, strict=True)]
    crcs = [crc for crc in (None, "CRC6", "CRC11") if crc_length(crc) < sum(sizes)]
    return pcm.MLCPolarCode(
        sets,
        num_symbols,
        points,
        crc_degree=crcs[seed // 2 % len(crcs)],
        interleaver=rng.permutation(num_symbols) if seed % 3 == 0 else None,
    )


@functools.cache
def oracle_case(code, list_size, blocks=4):
    """Noisy blocks, a variance for each symbol, and the oracle's verdicts."""
    rng = np.random.default_rng(list_size)
    snr = 2 ** (sum(code.level_sizes) / code.num_symbols)
    no = rng.uniform(0.3, 1.5, (blocks, code.num_symbols)).astype(np.float32) / snr
    y = add_noise(pcm.Codec(code).encode(payloads(code, blocks)), no)
    decode = oracle.decode if code.scheme == "mlc" else oracle.decode_bicm
    return y, no, [decode(code, y[i], no[i], list_size) for i in range(blocks)]


def count_agreement_with_oracle(decode, code, list_size, blocks=4):
    """Fails on any difference that ties do not explain; returns the blocks that agreed."""
    y, no, verdicts = oracle_case(code, list_size, blocks)
    bits, passed = decode(y, no)
    agreed = 0
    for i, (expected, expected_status, closest_call) in enumerate(verdicts):
        same = np.array_equal(bits[i], expected) and passed[i] == expected_status
        assert same or closest_call < TIE, (code, list_size, i, closest_call)
        agreed += same
    return agreed


def forget_trials():
    """As a new process would."""
    trial_cache._in_memory.cache_clear()


def steady_channel(erased=0.0):
    """AWGN that runs on in time. A share of the transmissions is erased."""

    def send(x, no):
        noise = np.random.normal(size=(*x.shape, 2)) @ [1, 1j]
        is_erased = np.random.random((len(x), 1)) < erased
        return x + np.sqrt(no / 2) * noise, np.where(is_erased, np.inf, no)

    return pcm.CustomChannel(send, "steady", lambda _, __, no: lambda x, slot: send(x, no))


def run_python(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 300, **options}
    return subprocess.run([sys.executable, *map(str, arguments)], **options)


def assert_bler(code, esno_db, expected, tolerance, errors=200, **link_options):
    """The measured BLER lies within a factor `tolerance` of `expected`."""
    with pcm.Simulator(progress=False) as simulator:
        point = simulator.point(pcm.MLCLink(code, **link_options), esno_db, target_errors=errors)
    assert expected / tolerance < point.bler < expected * tolerance


def system_level_model(scenario, drops, users=1, antennas=1):
    """An uplink with Sionna's default path loss and shadowing."""
    from sionna.phy import config
    from sionna.phy.channel import gen_single_sector_topology, tr38901

    config.seed = 1
    user, base = (
        tr38901.AntennaArray(1, count, "single", "V", "omni", 3.5e9) for count in (1, antennas)
    )
    indoor_loss = [] if scenario == "RMa" else ["low"]
    model = getattr(tr38901, scenario)(3.5e9, *indoor_loss, user, base, "uplink")
    if drops:
        model.set_topology(*gen_single_sector_topology(drops, users, scenario.lower()))
    return model
