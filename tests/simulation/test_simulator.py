import contextlib
import copy
import json
import shutil
import sqlite3
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import FIXTURES
from scipy.special import ndtr, ndtri
from scipy.stats import binom, binomtest
from threadpoolctl import threadpool_info, threadpool_limits

import sionna_pcm as pcm
from sionna_pcm.simulation.results import Point
from sionna_pcm.simulation.store import Store

CODE = pcm.construct(100, 64, "16qam")
LINK = pcm.MLCLink(CODE, list_size=8)
UNCODED = pcm.MLCLink(pcm.construct(1, 1, "bpsk", crc_degree=None), list_size=1)
COMMAND = [
    *(sys.executable, "-m", "sionna_pcm", "simulate", "--k", "100", "--num-symbols", "64"),
    *("--constellation", "16qam", "--list-size", "8", "--esno-db", "7", "--json", "--quiet"),
    *("--max-blocks", "200000", "--target-errors", "100000"),
]


def stored_batches(path):
    with (
        contextlib.suppress(sqlite3.OperationalError),
        contextlib.closing(sqlite3.connect(path)) as db,
    ):
        return db.execute("SELECT count(*) FROM batches").fetchone()[0]
    return 0


def wait_for_batches(path, count, process):
    while not path.exists() or stored_batches(path) < count:
        assert process.poll() is None
        time.sleep(0.01)


def counts_of(process):
    (point,) = json.loads(process.communicate(timeout=200)[0])["curves"][0]["points"]
    return point["blocks"], point["block_errors"], point["bit_errors"]


@pytest.fixture(scope="module")
def uninterrupted():
    with pcm.Simulator(progress=False) as simulator:
        point = simulator.point(LINK, 7, target_errors=100_000, max_blocks=200_000)
    assert point.block_errors > 0
    return point.blocks, point.block_errors, point.bit_errors


def test_uncoded_bpsk_matches_theory(simulator):
    point = simulator.point(UNCODED, 2, target_errors=10_000, max_blocks=10**6)
    assert point.bler == pytest.approx(ndtr(-np.sqrt(2 * 10**0.2)), rel=0.03)
    assert point.undetected_errors == point.block_errors == point.bit_errors
    required = simulator.required_esno(UNCODED, 0.01, target_errors=3000)
    assert required.interval[0] < 10 * np.log10(ndtri(0.01) ** 2 / 2) < required.interval[1]
    assert required.interval[1] - required.interval[0] < 0.12


def test_uncoded_bpsk_on_rayleigh_matches_theory(simulator):
    link = pcm.MLCLink(UNCODED.code, list_size=1, channel="rayleigh")
    point = simulator.point(link, 10, target_errors=10_000, max_blocks=10**6)
    assert point.bler == pytest.approx((1 - np.sqrt(10 / 11)) / 2, rel=0.03)


@pytest.mark.slow
def test_required_esno_interval_covers_the_truth_on_a_flat_curve():
    link = pcm.MLCLink(UNCODED.code, list_size=1, channel="rayleigh")
    exact = 10 * np.log10(1 / (1 / 0.9**2 - 1))
    intervals = []
    for seed in range(100):
        with pcm.Simulator(seed=seed, progress=False) as simulator:
            intervals.append(simulator.required_esno(link, 0.05).interval)
    assert sum(low < exact < high for low, high in intervals) >= 90
    assert max(high - low for low, high in intervals) < 2.5


def test_intervals():
    point = Point(blocks=500, block_errors=7, bits=50_000, bit_errors=140, bit_errors_squared=2800,
                  esno_db=3, num_symbols=50)  # fmt: skip
    assert point.bler_interval == pytest.approx(tuple(binomtest(7, 500).proportion_ci()))
    assert point.ber_interval == pytest.approx(tuple(binomtest(7, 2500).proportion_ci()))
    assert point.ebno_db == pytest.approx(3 - 10 * np.log10(2))


@pytest.mark.parametrize("bler", [0, 0.003, 0.03, 0.5, 0.997, 1])
def test_throughput_interval_covers(bler):
    covered = 0
    for errors in range(101):
        right = 100 - errors
        low, high = Point(
            blocks=100, block_errors=errors, bits=10_000, delivered_bits=100 * right,
            delivered_bits_squared=100**2 * right, esno_db=0, num_symbols=50,
        ).throughput_interval  # fmt: skip
        assert 0.05 < high - low < 0.45
        covered += binom.pmf(errors, 100, bler) * (low <= 2 * (1 - bler) <= high)
    assert covered >= 0.95


def test_changed_links_never_get_the_parents_counts(simulator):
    class Scaled(pcm.MLCLink):
        gain = 1

        def encode(self, bits):
            return self.gain * super().encode(bits)

    class Renamed(pcm.MLCLink):
        pass

    parent = simulator.point(LINK, 6)
    weak, strong, patched = Scaled(CODE, list_size=8), Scaled(CODE, list_size=8), copy.copy(LINK)
    weak.gain, patched.encode = 0.1, lambda bits: -LINK.encode(bits)
    blers = [simulator.point(link, 6).bler for link in (strong, weak, patched)]
    assert blers == [pytest.approx(parent.bler, rel=0.35), 1, 1]
    assert simulator.point(Renamed(CODE, list_size=8), 6) == parent


def test_no_errors_is_an_upper_bound(simulator):
    curve = simulator.curve(LINK, [20, 21], max_blocks=777, stop_below=1e-6)
    (point,) = curve.points
    assert (point.blocks, point.is_upper_bound) == (777, True)
    assert point.bler == point.ber == pytest.approx(1 - 0.025 ** (1 / 777))
    assert "<4.74e-03" in str(curve)


def test_undetected_errors_follow_the_crc_length(simulator):
    link = pcm.MLCLink(pcm.construct(100, 64, "16qam", crc_degree="CRC6"), list_size=1)
    point = simulator.point(link, -5, target_errors=20_000)
    assert point.undetected_errors / point.block_errors == pytest.approx(1 / 64, rel=0.2)


def test_counts_depend_on_the_seed_but_not_the_workers():
    def run(**options):
        with pcm.Simulator(progress=False, **options) as simulator:
            return simulator.point(LINK, 6.5, target_errors=150)

    assert run(num_workers=1) == run(num_workers=5) != run(seed=1)


def test_store_is_reused_and_extended(tmp_path, simulator, monkeypatch):
    with pcm.Simulator(tmp_path / "s.sqlite", progress=False) as stored:
        short = stored.point(LINK, 6.5, max_blocks=700)
        long = stored.point(LINK, 6.5, target_errors=300)
    assert long == simulator.point(LINK, 6.5, target_errors=300)
    monkeypatch.setattr(pcm.MLCLink, "run", lambda *_: pytest.fail("ran again"))
    with pcm.Simulator(tmp_path / "s.sqlite", progress=False) as stored:
        assert stored.point(LINK, 6.5, max_blocks=700) == short
        assert stored.point(LINK, 6.5, target_errors=300) == long


def test_changed_settings_never_share_counts(tmp_path):
    links = [
        LINK,
        pcm.MLCLink(CODE, list_size=1),
        pcm.MLCLink(CODE, list_size=8, adaptive=True),
        pcm.MLCLink(CODE, list_size=8, channel="rayleigh"),
        pcm.MLCLink(CODE, list_size=8, channel=pcm.Rician(2)),
        pcm.MLCLink(pcm.construct(100, 64, "16qam", interleave=True), list_size=8),
        pcm.BICMPolarLink(100, 64, "16qam", list_size=8),
    ]
    for seed in (0, 1):
        with pcm.Simulator(tmp_path / "s.sqlite", seed=seed, progress=False) as simulator:
            for link in links:
                simulator.point(link, 5, max_blocks=10)
    assert stored_batches(tmp_path / "s.sqlite") == 2 * len(links)


@pytest.mark.slow
def test_resumes_after_kill_9_while_sharing_the_store(tmp_path, uninterrupted):
    command = [*COMMAND, "--store", tmp_path / "s.sqlite"]
    with subprocess.Popen(command) as victim:
        wait_for_batches(tmp_path / "s.sqlite", 5, victim)
        victim.kill()
    assert stored_batches(tmp_path / "s.sqlite") < 50
    runs = [subprocess.Popen([*command, "--workers", n], stdout=subprocess.PIPE) for n in "13"]
    assert list(map(counts_of, runs)) == [uninterrupted] * 2


@pytest.mark.slow
def test_dask_cluster_that_loses_a_worker(tmp_path, uninterrupted, cluster):
    store, victim, _ = tmp_path / "s.sqlite", cluster.add_worker(), cluster.add_worker()
    options = "--store", store, "--scheduler", cluster.address
    run = cluster.start(*COMMAND, *options, stdout=subprocess.PIPE)
    wait_for_batches(store, 15, run)
    victim.kill()
    assert stored_batches(store) < 50
    assert counts_of(run) == uninterrupted


def test_dask_worker_of_another_version_is_refused(tmp_path, cluster):
    cluster.add_worker("--preload", "import sionna_pcm; sionna_pcm.__version__ = '0.0.1'")
    with (
        pcm.Simulator(tmp_path / "s.sqlite", scheduler=cluster.address) as simulator,
        pytest.raises(ValueError, match=r"workers must have.*got one with 0\.0\.1"),
    ):
        simulator.point(LINK, 6)
    assert stored_batches(tmp_path / "s.sqlite") == 0


@pytest.mark.slow
@pytest.mark.parametrize("mishap", ["interrupt", "dead scheduler"])
def test_finished_points_outlive_a_mishap(mishap, tmp_path, request):
    command = [*COMMAND[:12], "--esno-db", "0,20", "--max-blocks", "1e9", "--quiet"]
    command += ["--csv", tmp_path / "c.csv", "--plot", tmp_path / "p.png"]
    if mishap == "dead scheduler":
        cluster = request.getfixturevalue("cluster")
        cluster.add_worker()
        command += ["--scheduler", cluster.address]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as run:
        rows = [run.stdout.readline() for _ in range(3)]
        cluster.scheduler.kill() if mishap == "dead scheduler" else run.terminate()
        message = run.communicate(timeout=100)[1]
    assert rows[2].split()[0] == "0.00"
    assert run.returncode in (2, 130)
    assert "--store" in message
    assert "Traceback" not in message, message
    assert len((tmp_path / "c.csv").read_text("utf-8").splitlines()) == 2
    assert (tmp_path / "p.png").exists()


@pytest.mark.slow
def test_closed_pipe_and_csv_on_standard_output(tmp_path):
    command = [*COMMAND[:12], "--esno-db", "0,1", "--quiet", "--csv"]
    with subprocess.Popen([*command, tmp_path / "c.csv"], stdout=subprocess.PIPE) as run:
        run.stdout.close()
    assert run.returncode == 0
    piped = subprocess.run([*command, "/dev/stdout"], capture_output=True, encoding="utf-8")
    assert piped.stdout == (tmp_path / "c.csv").read_text("utf-8")


def test_version_1_store_still_opens(tmp_path, monkeypatch):
    shutil.copy(FIXTURES / "store_v1.sqlite", tmp_path)
    link = pcm.MLCLink(pcm.MLCPolarCode.load(FIXTURES / "code_v1_plain.json"), list_size=8)
    monkeypatch.setattr(pcm.MLCLink, "run", lambda *_: pytest.fail("ran again"))
    with pcm.Simulator(tmp_path / "store_v1.sqlite", progress=False) as simulator:
        point = simulator.point(link, 6.5, max_blocks=1000, target_errors=1000)
    assert (point.blocks, point.block_errors, point.bit_errors) == (1000, 28, 329)


def test_other_files_are_refused_untouched(tmp_path):
    (tmp_path / "text").write_text("not a database, but precious")
    Store(tmp_path / "newer").close()
    for name, statement in (
        ("newer", "PRAGMA user_version = 2"),
        ("foreign", "CREATE TABLE t (x)"),
    ):
        with contextlib.closing(sqlite3.connect(tmp_path / name)) as db:
            db.execute(statement)
    for name, message in (
        ("text", "not a database"),
        ("newer", "version 2"),
        ("foreign", "another"),
    ):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(ValueError, match=f"store must.*{message}"):
            pcm.Simulator(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_damaged_store_is_refused_untouched(tmp_path):
    path = tmp_path / "s.sqlite"
    with pcm.Simulator(path, progress=False) as simulator:
        simulator.curve(UNCODED, np.arange(200) / 100, max_blocks=10)
    damaged = path.read_bytes()[:-4096] + b"\xff" * 4096
    path.write_bytes(damaged)
    for open_it in (pcm.Simulator, pcm.load_curves):
        with pytest.raises(ValueError, match=r"store must.*damaged"):
            open_it(path)
    assert path.read_bytes() == damaged


def test_link_adaptation(simulator):
    links = [pcm.MLCLink(pcm.construct_mcs(mcs, 64), list_size=8) for mcs in (2, 8, 20)]
    adaptation = pcm.LinkAdaptation.measure(links, simulator)
    thresholds = np.array([simulator.required_esno(link, 0.1).esno_db for link in links])
    assert adaptation.select(thresholds + 0.02).tolist() == [0, 1, 2]
    assert adaptation.select(thresholds - 0.02).tolist() == [-1, 0, 1]
    point = simulator.point(adaptation, 12, target_errors=10**6, max_blocks=40_000)
    above = np.exp(-(10 ** ((thresholds - 12) / 10)))  # P(SNR > threshold) under Rayleigh fading
    error_free = -np.diff(above, append=0) @ [link.k / 64 for link in links]
    assert 0.96 * error_free < point.throughput < 1.01 * error_free
    assert point.idle_blocks / point.blocks == pytest.approx(1 - above[0], abs=0.01)
    assert 0 < point.bler < 0.1


def test_plot_marks_upper_bounds_and_draws_the_limit(simulator):
    figure = pcm.plot_curves(simulator.curve(LINK, [5, 6, 20], max_blocks=500))
    measured, bounds, limit = figure.axes[0].lines
    assert (measured.get_xdata().tolist(), bounds.get_xdata().tolist()) == ([5, 6], [20])
    assert np.interp(5, *limit.get_data()) < measured.get_ydata()[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.point(CODE, 3), "link must be.*MLCLink"),
        (lambda s: s.point(LINK, np.nan), "esno_db"),
        (lambda s: s.point(LINK, 3, max_blocks=0), "max_blocks"),
        (lambda s: s.curve(LINK, []), "esno_db"),
        (lambda s: s.required_esno(LINK, 0), "target_bler"),
        (lambda s: s.required_esno(UNCODED, 0.9), "target_bler must be reached"),
        (lambda s: pcm.MLCLink(CODE, channel=[1.0]), "channel must be"),
        (lambda s: pcm.BICMPolarLink(100, 8192, "16qam"), "16384, got 32768"),
        (lambda s: pcm.save_curves(s.curve(LINK, 0), "curve.txt"), "csv or .json"),
    ],
)
def test_errors(call, message, simulator):
    with pytest.raises((TypeError, ValueError), match=message):
        call(simulator)


@pytest.mark.parametrize(("workers", "during"), [(1, 2), (2, 1)])
def test_blas_leaves_the_cores_to_several_workers(workers, during):
    def fewest_threads():
        return min(x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas")

    class Watching(pcm.MLCLink):
        def run(self, *arguments):
            seen.add(fewest_threads())
            return super().run(*arguments)

    seen = set()
    with threadpool_limits(2, "blas"), pcm.Simulator(num_workers=workers) as simulator:
        simulator.point(Watching(CODE, list_size=8), 20, max_blocks=2000)
        assert (seen, fewest_threads()) == ({during}, 2)
