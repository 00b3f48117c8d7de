"""The repair protocol, against a plain replay of what went over the air."""

import shutil
from collections import defaultdict
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import FIXTURES, add_noise, steady_channel

import sionna_pcm as pcm
from sionna_pcm.links.keys import is_all_ours
from sionna_pcm.loop import closed_loop
from sionna_pcm.loop.chains import Chains
from sionna_pcm.loop.episodes import Episodes
from sionna_pcm.loop.plan_search import best_margins
from sionna_pcm.loop.redundancy import known_llrs
from sionna_pcm.loop.repair import repair_plan
from sionna_pcm.simulation import workers

pytestmark = [
    pytest.mark.sionna(only_beside="torch"),
    pytest.mark.filterwarnings("ignore:.*too old for a code"),
]
FAMILY = pcm.CodeFamily(156, "16qam")
REPAIR = {"report_delay": 4, "harq": "repair", "max_transmissions": 4}


@cache
def slot_at(kmh):
    return pcm.OFDMSlot("TDL-C", 1, speed=kmh / 3.6, estimation="lmmse", normalize=False)


@cache
def ldpc_links():
    return [pcm.LDPCLink(k, 156, "16qam", crc_degree="CRC16") for k in range(120, 560, 120)]


def best_repair_margins(outcome, error_db, deadline):
    def measure(candidates, factor):
        return [outcome(margins, factor) for margins in candidates]

    return best_margins(measure, repair_plan(error_db, deadline), deadline)


class Air:
    """Records each slot's code, payload and samples, each request, and the loop's own ledger."""

    def __init__(self, monkeypatch):
        self.slots, self.requests, self.sinr = {}, defaultdict(list), []
        transmit, request, counts_of = Chains._transmit, Chains._request, closed_loop.counts_of
        send = Episodes.send

        def transmitted(chains, batch):
            for x in (blocks := transmit(chains, batch)):
                sent = batch.codes, batch.bits, batch.y[0], batch.no[0]
                self.slots[x.user, batch.round] = [part[x.user].copy() for part in sent]
            return blocks

        def requested(chains, blocks, round_):
            request(chains, blocks, round_)
            for x in blocks:
                self.requests[x.user, round_].append(
                    (x.batch.round, np.bincount(x.levels, minlength=4))
                )

        def counted(ledger, *others, **keywords):
            self.ledger = ledger
            return counts_of(ledger, *others, **keywords)

        def sent(*arguments):
            self.sinr.append(1 / (received := send(*arguments))[1])
            return received

        monkeypatch.setattr(Chains, "_transmit", transmitted)
        monkeypatch.setattr(Chains, "_request", requested)
        monkeypatch.setattr(Episodes, "send", sent)
        monkeypatch.setattr(closed_loop, "counts_of", counted)


def replay(air, family, user, rounds, deadline, charge, fee):
    """One user's receiver, bit by bit. Gives each round's delivered bits, and when they arrived."""
    codec, delivered, debt = pcm.Codec(family), {}, 0
    waiting, asked, queue, heard, contents, new_bits = [], {}, [], defaultdict(dict), {}, {}

    def attempt(old, now):
        sizes, bits, y, no = air.slots[user, old]
        names = [(level, i) for level, count in enumerate(asked[old]) for i in range(count)]
        if old not in waiting or any(name not in heard[old] for name in names):
            return
        repair = np.zeros(family.max_k + family.crc_bits)
        repair[: len(names)] = [heard[old][name] for name in names]
        decoded, passed = codec.decode(
            y, no, sizes=sizes, fitting=sizes - asked[old], repair=repair
        )
        if passed and (names or not is_skipped(old, now)):
            waiting.remove(old)
            if (decoded == bits)[new_bits[old]].all() and len(new_bits[old]):
                delivered[old] = len(new_bits[old]), now - old + 1
            for (owner, name), bit in zip(contents[old], decoded, strict=False):
                heard[owner][name] = bit
            for owner in sorted({owner for owner, _ in contents[old]}):
                attempt(owner, now)

    def is_skipped(old, now):
        """Only a false pass of a hopeless block can differ, since the loop does not try those."""
        sizes, _, _, no = air.slots[user, old]
        return (
            sizes - family.fitting(1 / no, sizes, margin_db=-0.8 * (576 / 156) ** 0.35)
        ).sum() > 0.02 * 156

    for now in rounds:
        for old, amounts in air.requests[user, now]:
            assert old in waiting and (amounts >= asked[old]).all()
            queue += [(old, (j, i)) for j in range(4) for i in range(asked[old][j], amounts[j])]
            asked[old], debt = amounts, debt + fee
        queue = sorted((entry for entry in queue if entry[0] in waiting), key=lambda x: x[0])
        if (user, now) in air.slots:
            room = int(family.payload(air.slots[user, now][0])) - charge
            room, debt = max(room - debt, 0), max(debt - room, 0)
            contents[now], queue = queue[:room], queue[room:]
            new_bits[now], asked[now] = np.arange(len(contents[now]), room), np.zeros(4, int)
            waiting.append(now)
            attempt(now, now)
        waiting[:] = [old for old in waiting if now - old + 1 < deadline]
    return delivered


@pytest.mark.parametrize(("feedback", "crc_degree"), [("code", "CRC16"), ("sinr", "CRC6")])
def test_a_plain_replay_delivers_the_same_bits_in_the_same_slots(monkeypatch, feedback, crc_degree):
    family, payloads = pcm.CodeFamily(156, "16qam", crc_degree=crc_degree), range(40, 600, 40)
    options = {"feedback": feedback, "payloads": payloads, "deadline_margins_db": (1, 2)}
    loop, air = pcm.ClosedLoop(family, slot_at(40), **REPAIR, **options), Air(monkeypatch)
    counts = loop.run(10.0, 6 * 24, np.random.default_rng(0))
    charge = (family.codebook(payloads).num_bits - 4) * (feedback == "code")
    total, fee = 0, loop.about()["request_bits"]
    for user, own in enumerate(air.ledger.T):
        found = replay(air, family, user, range(-4, 27), 4, charge, fee)
        found = {round_: x for round_, x in found.items() if 0 <= round_ < 24}
        assert found == {i: (x.bits, x.delay) for i, x in enumerate(own) if x.bits and not x.errors}
        total += sum(bits for bits, _ in found.values())
    assert total == counts.delivered_bits and fee == (12 if feedback == "code" else 0)
    assert min(counts.by_user.delays) > 0 and counts.block_errors > 0
    assert (counts.undetected_errors > 0) == (crc_degree == "CRC6")
    assert total / (6 * 24 * 156) < np.log2(1 + np.concatenate(air.sinr)).clip(max=4).mean()


@pytest.mark.parametrize("is_family", [True, False])
def test_repairs_beat_resending_when_reports_are_old(simulator, is_family):
    source, limits = (
        FAMILY if is_family else ldpc_links(),
        {"target_errors": 1440, "max_blocks": 1440},
    )
    options = {"report_delay": 4, "feedback": "code", "max_transmissions": 8, "blocks_per_user": 24}
    loop = partial(pcm.ClosedLoop, source, slot_at(30), **options)
    repaired = simulator.point(loop(harq="repair", margin_db=1), 14, **limits)
    resent = simulator.point(loop(margin_db=3), 14, **limits)
    assert repaired.throughput > 1.1 * resent.throughput and repaired.share_lost < 0.05
    assert 1.2 < repaired.mean_delay < repaired.delay_p99 <= 8 and repaired.retransmissions == 0


@pytest.mark.parametrize(("k", "length"), [(400, 157), (9001, 3001)])
def test_ldpcs_repair_goes_on_where_the_transmission_ended(k, length):
    link = pcm.LDPCLink(k, length, "16qam", crc_degree="CRC16")
    parity, bits = link._further_bits(2), np.random.default_rng(0).integers(2, size=(8, k))
    y, no = add_noise(link.encode(bits), 0.2), np.full((8, length), 0.2, np.float32)
    counts = np.repeat([0, 2 * length], 4)
    decoded, passed = parity.decode(y, no, known_llrs(parity.bits(bits, 2 * length), counts))
    assert passed.tolist() == (decoded == bits).all(axis=1).tolist() == (counts > 0).tolist()


def test_ldpcs_repair_is_the_rest_of_a_longer_transmission():
    short, long = (pcm.LDPCLink(400, length, "bpsk", crc_degree="CRC16") for length in (700, 1100))
    bits = np.random.default_rng(0).integers(2, size=(3, 400))
    expected = long.encode(bits).real[:, 700:] < 0
    np.testing.assert_array_equal(short._further_bits(2).bits(bits, 400), expected)


@pytest.mark.parametrize(
    ("k", "length", "no", "count"),
    [(1244, 575, 1.8, 1400), (21, 13, 9, 104), (9001, 3001, 1.5, 12_000)],
)
def test_punctured_bits_shorten_ldpcs_large_repairs(k, length, no, count):
    link = pcm.LDPCLink(k, length, "16qam", crc_degree="CRC16", num_iter=50)
    bits = np.random.default_rng(0).integers(2, size=(8, k))
    received = add_noise(link.encode(bits), no), np.full((8, length), no, np.float32)

    def is_right(with_punctured):
        own = link._further_bits(2, with_punctured)
        decoded, passed = own.decode(
            *received, known_llrs(own.bits(bits, count), np.full(8, count))
        )
        return passed & (decoded == bits).all(axis=1)

    assert is_right(True).all() and (k < 100 or not is_right(False).any())


@pytest.mark.parametrize("seed", range(4))
def test_the_search_comes_near_the_best_margins_that_lose_few_blocks(seed):
    rng = np.random.default_rng(seed)
    best, weights = [0.2, 4, 8, 0] + rng.normal(size=4) * [0.8, 0.8, 0.8, 0.1], [1, 0.3, 0.15, 3]

    class Outcome:
        blocks = 2000

        def __init__(self, margins, _=1):
            gaps = np.subtract(margins, best)
            self.throughput = 3 - 0.01 * gaps**2 @ weights - 0.02 * (gaps[..., 0] + gaps[..., 2])
            self.share_lost = 0.008 * np.exp(-0.4 * (gaps[..., 0] + gaps[..., 2]))

    grid = Outcome(best + np.stack(np.meshgrid(*[np.linspace(-2, 2, 9)] * 4), axis=-1))
    found = Outcome(best_repair_margins(Outcome, 4.0, 4))
    assert found.share_lost <= 0.01
    assert found.throughput > 0.985 * grid.throughput[grid.share_lost <= 0.01].max()


def test_the_search_finds_a_request_margin_of_decibels():
    """As where `no_eff` is far too small on some slots."""

    def outcome(margins, _):
        usual, _, _, request = margins
        lost = 0.1 * np.exp(-0.8 * request - 0.05 * usual)
        throughput = (2.2 - 0.01 * usual**2 - 0.05 * request) * (1 - lost)
        return SimpleNamespace(throughput=throughput, share_lost=lost, blocks=2000)

    found = outcome(best_repair_margins(outcome, 4.0, 4), 1)
    assert (
        found.share_lost <= 0.01 and found.throughput > 0.98 * outcome((0, 0, 0, 3), 1).throughput
    )


def test_the_search_notices_that_too_much_margin_loses_blocks_again():
    """As within two rounds, where a carrier with a large margin cannot hold the repair."""

    def outcome(margins, _=1):
        first, last = margins[0] + margins[1], margins[0] + margins[2]
        lost = 0.013 * np.exp(-0.5 * (first - 2) + 0.085 * (last - 8.6) ** 2)
        throughput = 2.34 - 0.09 * (first - 2) - 0.02 * (first - 2) ** 2 - 0.017 * (last - 8.6)
        return SimpleNamespace(throughput=throughput, share_lost=lost, blocks=2000)

    grid = outcome([0, *np.meshgrid(np.arange(0, 8, 0.1), np.arange(0, 14, 0.1))])
    found = outcome(best_repair_margins(outcome, 4.0, 2))
    assert found.share_lost <= 0.01
    assert found.throughput > 0.975 * grid.throughput[grid.share_lost <= 0.01].max()


def test_long_chains_give_one_figure_however_long_a_user_stays():
    """Bold margins on a steady channel make all chains grow and collapse in step."""
    loop = partial(pcm.ClosedLoop, FAMILY, steady_channel(), harq="repair", max_transmissions=16)
    short, long = (
        loop(margin_db=-6, list_size=8, blocks_per_user=x).run(5, 1280, np.random.default_rng(0))
        for x in (8, 80)
    )
    assert short.delivered_bits == pytest.approx(long.delivered_bits, rel=0.06)


def test_a_typical_forecast_suits_the_levels_better(simulator):
    slot = pcm.OFDMSlot("TDL-C", 1, speed=17, estimation="known", normalize=False)
    loop = partial(pcm.ClosedLoop, FAMILY, slot, **REPAIR, margin_db=-1)
    pooled, typical = (
        simulator.point(loop(forecast=x), 10, target_errors=960, max_blocks=960)
        for x in ("pooled", "typical")
    )
    assert typical.throughput > 1.01 * pooled.throughput
    assert loop(forecast="pooled").settings() == loop().settings()  # stored counts stay in use
    with pytest.raises(ValueError, match=r"forecast must be .*pooled.*, got 'mean'"):
        loop(forecast="mean")
    with pytest.raises(ValueError, match="forecast must be None unless harq='repair'"):
        pcm.ClosedLoop(FAMILY, slot, forecast="typical")


def test_sending_nothing_is_no_way_to_lose_nothing():
    """As at an Es/N0 where most slots are too weak for the smallest payload."""

    def outcome(margins, _=1):
        sent = np.clip(1 - margins[0] / 12, 0, 1)
        return SimpleNamespace(throughput=0.3 * sent, share_lost=0.05 * (sent > 0), blocks=2000)

    with pytest.warns(UserWarning, match="these lose 5.0%"):
        assert outcome(best_repair_margins(outcome, 4.0, 4)).throughput > 0.15


def test_a_loss_that_no_margin_prevents_is_reported():
    with pytest.warns(UserWarning, match="these lose 5.0%"):
        best_repair_margins(
            lambda *_: SimpleNamespace(throughput=1, share_lost=0.05, blocks=99), 1, 2
        )


@pytest.mark.filterwarnings("ignore:no margins were found")
def test_tuning_finds_every_margin(simulator):
    loop = pcm.ClosedLoop(FAMILY, slot_at(10), **REPAIR, blocks_per_user=2)
    tuned = loop.tuned(simulator, 10, blocks=20)
    assert {"deadline_margins_db", "repair_margin_db"} <= tuned.settings().keys()
    assert "tuning" not in tuned.settings() and tuned.settings()["forecast"] == "typical"
    with pytest.raises(ValueError, match="target_bler must be None beside"):
        loop.tuned(simulator, 10, 0.1)


def test_points_measured_together_and_in_helpers_count_as_alone(monkeypatch):
    loops = [
        pcm.ClosedLoop(source, slot_at(10), **REPAIR, blocks_per_user=2, margin_db=margin_db)
        for source, margin_db in ((FAMILY, 0), (ldpc_links(), 0), (FAMILY, 1), (FAMILY, 0))
    ]
    with pcm.Simulator(num_workers=1, progress=False) as simulator:
        alone = [simulator.point(loop, 10, max_blocks=60) for loop in loops]
    monkeypatch.setattr(workers, "_FEWEST_HELPED_BLOCKS", 1)
    monkeypatch.setattr(workers, "run_batch", lambda *_: 1 / 0)  # here, but not in the helpers
    with pcm.Simulator(num_workers=2, progress=False) as simulator:
        simulator._workers._helpers._own_turn.acquire()
        assert simulator._points(loops, 10, 60) == alone
    assert alone[0].bits != alone[2].bits


def test_only_short_loops_of_our_own_code_leave_the_process():
    class Link(pcm.LDPCLink):
        pass

    def leaves(source=FAMILY, slot=None, **options):
        loop = pcm.ClosedLoop(source, slot or slot_at(10), **options)
        return loop._is_mostly_python and is_all_ours(loop)

    assert leaves(**REPAIR) and leaves(ldpc_links(), **REPAIR | {"harq": "sized"})
    assert not leaves(max_transmissions=4)
    assert not leaves(**REPAIR, rate_rule=lambda sinr, _: np.full(len(sinr), 100))
    assert not leaves([Link(120, 156, "16qam", crc_degree="CRC16")], **REPAIR)
    assert not leaves(slot=steady_channel(), **REPAIR)
    wide = pcm.OFDMSlot("TDL-C", 14)
    links = [pcm.LDPCLink(2000, wide.num_symbols, "qpsk", crc_degree="CRC16")]
    assert not leaves(links, wide, **REPAIR)


def test_stored_repairs_open_whole(tmp_path):
    (curve,) = pcm.load_curves(FIXTURES / "curves_repair.json")
    (stored,) = pcm.load_curves(shutil.copy(FIXTURES / "store_repair.sqlite", tmp_path))
    assert curve.points == stored.points and curve.points[0].by_user.users == 10
    assert (
        curve.points[0].by_user.delays == (127, 17, 26, 17)
        and curve.settings["harq_method"] == "repair"
    )


def test_tuning_gives_ldpc_its_better_repairs_unless_told(simulator, monkeypatch):
    monkeypatch.setattr(closed_loop, "best_margins", lambda *_: (0, 1, 2, 0))
    loop = partial(pcm.ClosedLoop, ldpc_links(), slot_at(10), **REPAIR)
    better, plain = (loop(ldpc_repair=x).tuned(simulator, 10).settings() for x in (None, "parity"))
    assert better["ldpc_repair"] == "punctured" and "ldpc_repair" not in plain
    assert better["repair_trials"] != plain["repair_trials"] == loop().settings()["repair_trials"]


def test_codes_that_cannot_be_repaired_are_refused():
    with pytest.raises(ValueError, match="ldpc_repair must be None for a CodeFamily, got 'parity'"):
        pcm.ClosedLoop(FAMILY, slot_at(10), **REPAIR, ldpc_repair="parity")
    bicm = [pcm.MLCLink(pcm.construct(100, 156, "qpsk", scheme="bicm"))]
    with pytest.raises(ValueError, match="source must be a CodeFamily or a list of LDPCLink"):
        pcm.ClosedLoop(bicm, slot_at(10), **REPAIR)
    with pytest.raises(ValueError, match="must have a CRC"):
        pcm.ClosedLoop([pcm.LDPCLink(100, 156, "qpsk")], slot_at(10), **REPAIR)
    with pytest.raises(ValueError, match="ours with a CRC"):
        pcm.ClosedLoop(pcm.CodeFamily(156, "qpsk", crc_degree=None), slot_at(10), **REPAIR)
