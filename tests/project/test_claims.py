"""The headline figures in the README and the results follow from the published data."""

import re
from statistics import mean

import pytest
from helpers import ROOT

from benchmarks.shared.tables import read_table, where

DATA = ROOT / "docs" / "results" / "data"
QAMS = "16qam", "64qam", "256qam"
NUMBER = r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?"


def rows(name, **wanted):
    return where(read_table(DATA / f"{name}.csv"), **wanted)


def column(name, heading, **wanted):
    return [row[heading] for row in rows(name, **wanted) if row[heading] is not None]


def page(path):
    return " ".join((ROOT / path).read_text(encoding="utf-8").split())


def assert_states(path, topic, *figures):
    """Some paragraph, bullet or row that matches `topic` has these figures, in this order."""
    passages = re.split(r"\n\n|\n(?=[-|] |\d\. )", (ROOT / path).read_text(encoding="utf-8"))
    own = [text for x in passages if re.search(topic, text := " ".join(x.split()))]
    wanted = re.findall(NUMBER, " ".join(map(str, figures)))
    found = [iter(re.findall(NUMBER, text)) for text in own]
    assert any(all(x in numbers for x in wanted) for numbers in found), (wanted, own)


def in_db(*leads):
    return [f"{x:.2f}" for x in leads]


def awgn_leads(link, crc):
    ldpc = "shaped " * link.startswith("shaped") + f"5G LDPC, {crc}"
    theirs, ours = (column("awgn", "esno_db", link=x, target_bler=0.01) for x in (ldpc, link))
    return [a - b for a, b in zip(theirs, ours, strict=True)]


@pytest.mark.parametrize("kind", ["", "shaped "])
@pytest.mark.parametrize("link", ["MLC, L=1,024", "MLC, L=32", "BICM, L=1,024", "BICM, L=32"])
def test_leads_on_awgn(link, kind):
    leads = in_db(*awgn_leads(kind + link, "CRC16"), *awgn_leads(kind + link, "no CRC"))
    shaping = rf"[Bb]oth {kind or 'unshaped'}".strip()
    assert_states("docs/results.md", rf"{link.partition(',')[0]}.*{shaping}", *leads)
    if link == "MLC, L=1,024":
        assert_states("README.md", shaping, *leads)


def test_the_awgn_table_shows_every_row():
    for link in set(column("awgn", "link")):
        needs = (column("awgn", "esno_db", link=link, constellation=qam) for qam in QAMS)
        cells = [" / ".join(f"{x:.2f}" for x in own) for own in needs]
        assert f"{link} | {' | '.join(cells)} |".lower() in page("docs/results/awgn.md").lower()


def test_leads_on_slots():
    bicm = column("ofdm", "bicm_lead_db", target_bler=0.01)
    shaped = rows("ofdm", target_bler=0.01, ldpc_chose_shaping=True)
    lead = mean(r["auto_lead_db"] - r["shaped_ldpc_lead_db"] for r in shaped)
    figures = len(bicm), *in_db(mean(bicm)), len(shaped), *in_db(lead)
    assert_states("README.md", "OFDM slots", *figures)


def test_leads_of_codes_that_follow_the_channel():
    def in_loop(scheme, rival="ldpc-crc", speeds=(0, 3, 10), estimation="known"):
        case = {"model": "TDL-C", "antennas": 1, "estimation": estimation, "max_transmissions": 1}
        case |= {"scheme": scheme, "rival": rival}
        return [column("closed_loop_gains", "gain_db", **case, speed_kmh=x)[0] for x in speeds]

    for leads in (
        in_loop("rf2"),
        in_loop("rf2, sizes signalled"),
        in_loop("rf2", estimation="ls"),
        column("family_leads", "lead_db", link="filled, L=1,024", rival="LDPC"),
        column("family_leads", "lead_db", link="shaped, filled, L=1,024", rival="shaped LDPC"),
    ):
        assert_states("docs/results.md", "loop|its sizes|each slot", *in_db(*leads))


def test_leads_on_a_few_bits_of_feedback():
    def lead(table, speed, scheme="rf2", feedback="code"):
        return column(table, "over_ldpc_db", speed_kmh=speed, scheme=scheme, feedback=feedback)[0]

    narrow, wide = ([lead(f"feedback_{x}", speed) for speed in (0, 3)] for x in ("narrow", "wide"))
    loss = lead("feedback_narrow", 3, "ldpc-crc", "cqi") - lead("feedback_narrow", 3, "rf2", "cqi")
    assert_states("README.md", "throughput", *in_db(*narrow), f"{loss:.1f}")
    for topic, leads in ("few bits", narrow), ("same on 24", wide), ("only the CQI", [-loss]):
        assert_states("docs/results.md", topic, *in_db(*leads))


def test_leads_of_repairs():
    ours, theirs = (rows("repair_speeds", link=f"{x}, repaired")[0] for x in ("MLC", "LDPC"))
    assert_states("README.md", "repairing", ours["over_harq_percent"], theirs["over_harq_percent"])
    assert_states("docs/results.md", "Repairs", *in_db(ours["over_repaired_ldpc_db"]))


def leads_in(path, first_cell):
    """The signed figures, outside brackets, of the table rows that start so."""
    lines = [x for x in (ROOT / path).read_text("utf-8").splitlines() if re.match(first_cell, x)]
    cells = [re.sub(r"\(.*?\)|\\\*", "", line).split("|")[3:] for line in lines]
    return [[float(x) for cell in row for x in cell.split("/") if x.strip()] for row in cells]


def test_the_tables_of_leads_show_the_data():
    slots = dict.fromkeys(column("ofdm", "slot"))
    names = "ldpc_esno_db", "bicm_lead_db", "shaped_ldpc_lead_db", "auto_lead_db"
    wanted = [[x for name in names for x in column("ofdm", name, slot=slot)] for slot in slots]
    assert leads_in("docs/results/slots.md", r"\|[^|]* RB, ") == wanted
    for first_cell, leads in (
        (r"\| [\d,]+, \d+, ", column("harq_extension", "extension_lead_db")),
        (r"\| (AWGN|Fades) ", column("harq_methods", "lead_db")),
    ):
        assert [x for row in leads_in("docs/results/harq.md", first_cell) for x in row] == leads


def test_losses():
    plain, shaped = (-min(awgn_leads(x, "no CRC")) for x in ("BICM, L=32", "shaped BICM, L=32"))
    assert_states("README.md", "BICM.*behind", f"{plain:.2f}", f"{shaped:.1f}")
    faded = rows("harq_methods", channel="fades")
    freezing = [-r["lead_db"] for r in faded if not r["link"].startswith("extension")]
    assert_states("README.md", "freezing", round(min(freezing)), round(max(freezing)))
    ours, nr = (-min(column("harq_extension", f"{x}_lead_db")) for x in ("extension", "nr_order"))
    assert_states("README.md", "extension", ours, nr)
    counts = rows("trade_off_undetected", crc_degree="CRC16")
    missed = [round(100 * r["undetected_errors"] / r["block_errors"]) for r in counts]
    assert_states("README.md", "pass.*CRC16", min(missed), max(missed))


def test_speed():
    case = {"instruction_set": "avx2", "case": "binary", "list_size": 32}
    (us,) = column("speed_list_sizes", "int16_us", **case)
    (tf,), (torch,) = (
        column(f"speed_sionna_{line}", "value", what="Codec, one thread")
        for line in ("tf", "torch")
    )
    assert_states("README.md", "µs", us)
    assert_states("README.md", "as fast", f"{round(tf, -2):,}", torch)
    minutes = column("low_bler_summary", "curve_time_s")[0] / 60
    assert_states("README.md", "1e-6", f"{minutes:.1f}")


def test_speed_of_families():
    def ratio(table, ours, theirs, **case):
        (own,), (other,) = (column(table, "value", what=x, **case) for x in (ours, theirs))
        return own / other

    longest = [
        ratio("speed_family_segments", f"family, {x}", f"fixed code, {x}", case="N=1048576")
        for x in ("encode and decode", "working memory")
    ]
    assert_states("docs/performance.md", "segments", *(f"{x:.1f}" for x in longest))
    for table in ("speed_family_graph_tf", "speed_family_graph_torch"):
        native, fixed = (
            ratio(table, "family, graph", x) for x in ("family, native", "fixed code, graph")
        )
        assert_states("docs/performance.md", table, round(native), f"{fixed:.1f}")


@pytest.mark.parametrize("figures", [("0.4",), ("0.46",), ("1.2", "0.45"), ("-0.45",)])
def test_other_figures_do_not_pass(figures, tmp_path):
    (path := tmp_path / "page.md").write_text("- BICM: 0.45 dB,\n  or 1.2.\n- MLC: 0.46 dB.")
    assert_states(path, "BICM", "0.45", "1.2")
    with pytest.raises(AssertionError):
        assert_states(path, "BICM", *figures)


def test_every_table_is_linked():
    text = " ".join(map(page, (ROOT / "docs").rglob("*.md")))
    assert set(re.findall(r"data/(\w+\.csv)\)", text)) == {path.name for path in DATA.iterdir()}
