import pickle
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import (
    APSK16,
    add_noise,
    logits_of,
    payloads,
    run_python,
    transmit,
    uninformative_blocks,
)

import sionna_pcm as pcm
from sionna_pcm.threads import for_each_chunk

CODE = pcm.construct(100, 64, "16qam")


@pytest.mark.parametrize(
    "constellation", ["bpsk", "8psk", "4pam", "64qam", "1024qam", "4096qam", APSK16]
)
@pytest.mark.parametrize("num_symbols", [1, 2, 39, 64])
def test_round_trip_and_exact_codewords(constellation, num_symbols):
    n = pcm.construct(1, num_symbols, constellation, crc_degree=None).n
    for k in {1, (n + 1) // 2, n}:
        code = pcm.construct(k, num_symbols, constellation, crc_degree=None)
        bits = payloads(code, 6)
        for codec in (pcm.Codec(code, 1), pcm.Codec(code, 32)):
            x = codec.encode(bits)
            np.testing.assert_array_equal(codec.decode(add_noise(x, 1e-6), 1e-6)[0], bits)
            np.testing.assert_array_equal(codec.decode(x, [0, 1e-30, 1e-4, 1, 1e3, 1e6])[0], bits)


def test_hard_decided_samples_keep_their_no():
    code, no = pcm.construct(1536, 512, "64qam"), 10**-1.125
    bits, y = transmit(code, 600, no=no)
    sliced = code.points[np.abs(y[..., None] - code.points).argmin(axis=-1)]
    decoded, _ = pcm.Codec(code).decode(sliced, no)
    assert (decoded != bits).any(axis=1).mean() < 0.015  # 0.1 if taken as noiseless


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("name", ["bpsk", "16qam", "64qam"])
@pytest.mark.parametrize(
    "options", [{}, {"labeling": "gray"}, {"shaping": True}, {"scheme": "bicm"}]
)
def test_no_information_fails_the_crc(name, options, adaptive):
    codec = pcm.Codec(pcm.construct(60, 128, name, crc_degree="CRC6", **options), 8, adaptive)
    y, no = uninformative_blocks(codec.code)
    assert not codec.decode(y[:4], no[:4])[1].any()
    assert not codec.decode_logits(logits_of(codec.code, y, no)[:3])[1].any()
    # With one symbol left, the zero word must not pass; a short CRC may pass another by chance.
    bits, passed = codec.decode(np.full(128, codec.code.points[0] + 0.01), no[4])
    assert bits.any() or not passed
    zeros = add_noise(codec.encode(np.zeros((20, 60))), 0.05)
    np.testing.assert_equal(codec.decode(zeros, 0.05), (0, True))


@pytest.mark.parametrize("num_symbols", [1872, 9000, 16384])
def test_long_blocks(num_symbols):
    code = pcm.construct(2 * num_symbols, num_symbols, "16qam")
    no = 10 ** (-(code.design_esno_db + 1) / 10)
    bits, y = transmit(code, 4, no=no)
    np.testing.assert_equal(pcm.Codec(code, 8).decode(y, no), (bits, True))


def test_tiny_noise_and_huge_samples_do_no_damage():
    code = pcm.construct(600, 64, "1024qam")
    bits, y = transmit(code, 4, no=1e-7)
    np.testing.assert_equal(pcm.Codec(code).decode(y, [0, -1e-7, 1e-38, 1e-7]), (bits, True))
    assert not pcm.Codec(code).decode(y.astype(complex) * 1e200, 0)[1].any()


def test_infinite_variance_is_an_erasure():
    bits, y = transmit(CODE, 20, no=0.01)
    no = np.full(y.shape, 0.01)
    y[:, ::9], y[:, 0] = 50, np.inf
    no[:, ::9] = np.inf
    np.testing.assert_equal(pcm.Codec(CODE).decode(y, no), (bits, True))
    assert not pcm.Codec(CODE).decode(y, np.inf)[1].any()


def test_pure_noise_fails_the_crc():
    _, passed = pcm.Codec(CODE).decode(add_noise(np.zeros((2000, 64)), 1.0), 1.0)
    assert passed.sum() <= 5  # 2000 * 32 / 2^16 = 1 expected


def test_empty_batch():
    codec = pcm.Codec(CODE)
    assert codec.encode(np.zeros((3, 0, 100))).shape == (3, 0, 64)
    for no in (0.1, np.zeros(0), np.zeros((0, 64))):
        bits, passed = codec.decode(np.zeros((0, 64), complex), no)
        assert (bits.shape, passed.shape) == ((0, 100), (0,))


@pytest.mark.parametrize("list_size", [1, 8, 32])
@pytest.mark.parametrize("no_rank", range(5))
def test_batch_equals_rows_even_with_ties(list_size, no_rank):
    _, y = transmit(CODE, 2, 3, 4, no=0.35)
    y = y.round(0)
    no = np.random.default_rng(0).choice([0.25, 0.5], y.shape[:no_rank])
    codec = pcm.Codec(CODE, list_size)
    bits, passed = codec.decode(y, no)
    for index in np.ndindex(2, 3, 4):
        np.testing.assert_equal(
            codec.decode(y[index], no[index[:no_rank]]), (bits[index], passed[index])
        )


def test_threads_change_nothing():
    _, y = transmit(CODE, 501, no=0.35)
    expected = pcm.Codec(CODE, 8, num_threads=1).decode(y, 0.35)
    assert 0 < expected[1].mean() < 1
    shared = pcm.Codec(CODE, 8, num_threads=3)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda _: shared.decode(y, 0.35), range(12)):
            np.testing.assert_equal(result, expected)


@pytest.mark.slow
def test_adaptive_climbs_a_ladder():
    _, y = transmit(CODE, 500, no=0.33)
    bits, passed = pcm.Codec(CODE, 1).decode(y, 0.33)
    for size in (4, 32, 100):
        longer, now_passed = pcm.Codec(CODE, size).decode(y, 0.33)
        assert (now_passed & ~passed).any()
        bits, passed = np.where(passed[:, None], bits, longer), passed | now_passed
    np.testing.assert_equal(pcm.Codec(CODE, 100, adaptive=True).decode(y, 0.33), (bits, passed))


def test_working_memory_does_not_grow_with_the_batch():
    codec, peaks = pcm.Codec(CODE, 1, num_threads=1), []
    for blocks in (10, 5000, 50_000):
        y = np.full((blocks, 64), 0.1 + 0.2j)
        tracemalloc.start()
        bits, passed = codec.decode(y, 0.1)
        peaks.append(tracemalloc.get_traced_memory()[1] - bits.nbytes - passed.nbytes)
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_ctrl_c_abandons_the_remaining_chunks():
    done = []

    def work(chunk):
        done.append(chunk)
        if threading.current_thread() is threading.main_thread():
            signal.raise_signal(signal.SIGINT)
        threading.Event().wait(0.01)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        for_each_chunk(work, 1000, 1, 2)
    signal.signal(signal.SIGINT, previous)
    assert len(done) < 500


def test_pickles_and_leaves_inputs_alone():
    bits, y = transmit(CODE, 8, no=0.05)
    y.setflags(write=False)
    codec = pickle.loads(pickle.dumps(pcm.Codec(CODE, np.int64(8))))
    assert codec.list_size == 8
    np.testing.assert_array_equal(codec.decode(np.asfortranarray(y)[::-1], 0.05)[0], bits[::-1])


@pytest.mark.slow
def test_works_where_no_cache_can_be_written():
    script = (
        "from numba.core import caching\n"
        "caching._CacheLocator.ensure_cache_path = lambda self: open('/', 'w')\n"
        "import sionna_pcm as pcm, sys\n"
        "print(pcm.Codec(pcm.construct(1, 2, 'bpsk', crc_degree=None)).encode([1]).real)\n"
        "print(sorted({'sionna', 'tensorflow', 'torch', 'matplotlib'} & sys.modules.keys()))"
    )
    result = run_python("-c", script)
    assert result.stdout.splitlines() == ["[-1. -1.]", "[]"], result.stderr


Y = np.zeros((3, 64), complex)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda c: c.encode(np.zeros(99)), ValueError, r"bits.*k=100.*\[99\]"),
        (lambda c: c.encode(np.full(100, 2, np.uint8)), ValueError, "bits.*0 and 1, got 2"),
        (lambda c: c.encode(np.full(100, 0.5)), ValueError, "bits.*got 0.5"),
        (lambda c: c.encode(np.full(100, np.nan)), ValueError, "bits.*got nan"),
        (lambda c: c.decode(Y[:, 1:], 1), ValueError, r"y.*num_symbols=64.*\[3, 63\]"),
        (lambda c: c.decode(np.zeros((3, 256)), 1), TypeError, "not LLRs"),
        (lambda c: c.decode(Y + np.nan, 1), ValueError, "y must be free of NaN"),
        (lambda c: c.decode(Y + np.inf, 1), ValueError, "finite"),
        (lambda c: c.decode(Y, np.nan), ValueError, "no must.*got nan"),
        (lambda c: c.decode(Y, -0.01), ValueError, "no must.*got -0.01"),
        (lambda c: c.decode(Y, np.ones(64)), ValueError, r"no must.*\[3, 64\].*\[64\]"),
        (lambda c: c.decode(Y, 1j), TypeError, "no must hold real"),
        (lambda c: c.decode(Y, None), TypeError, "no must hold real"),
        (lambda c: pcm.Codec(CODE, 1025), ValueError, "list_size.*1 and 1024, got 1025"),
        (lambda c: pcm.Codec(CODE, 8.0), TypeError, "list_size.*integer, got 8.0"),
        (lambda c: pcm.Codec(CODE, num_threads=0), ValueError, "num_threads"),
        (lambda c: pcm.Codec("code"), TypeError, "code must be"),
        (
            lambda c: pcm.Codec(pcm.construct(4, 8, "bpsk", crc_degree=None), adaptive=True),
            ValueError,
            "CRC",
        ),
    ],
)
def test_errors(call, error, message):
    with pytest.raises(error, match=message):
        call(pcm.Codec(CODE))
