"""The headline figures in the README and the results follow from the published data."""

import re
from statistics import mean

import pytest
from helpers import ROOT
from published_tables import DATA, PAGES, rows

QAMS = "16qam", "64qam", "256qam"
NUMBER = r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?"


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
    shaping = f"both {kind or 'unshaped'}".strip()
    assert_states("docs/results/awgn.md", rf"{link}, {shaping}", *leads)
    if link == "MLC, L=1,024":
        if kind:
            assert_states("README.md", "AWGN.*shaping", leads[4])
        assert_states("docs/results.md", "both shaped" if kind else "MLC on AWGN", leads[4])


def test_the_awgn_table_shows_every_row():
    for link in set(column("awgn", "link")):
        needs = (column("awgn", "esno_db", link=link, constellation=qam) for qam in QAMS)
        cells = [" / ".join(f"{x:.2f}" for x in own) for own in needs]
        assert f"{link} | {' | '.join(cells)} |".lower() in page("docs/results/awgn.md").lower()


def test_leads_on_slots():
    own = rows("ofdm", target_bler=0.01, estimation="lmmse")
    with_crc = mean(r["bicm_lead_db"] for r in own)
    (without,) = column(
        "ofdm_summary", "mean_db", target_bler=0.01, comparison="BICM over LDPC without a CRC"
    )
    assert without == pytest.approx(
        with_crc - mean(r["ldpc_no_crc_lead_db"] for r in own), abs=0.01
    )
    assert_states("docs/results.md", "ten OFDM slots", *in_db(without))


def test_leads_of_one_transmission():
    def lead(table, **case):
        return column(table, "over_ldpc_db", scheme="rf2", antennas=1, **case)[0]

    for speed in (3, 30):
        figures = in_db(lead("closed_loop", speed_kmh=speed))
        assert_states("docs/results.md", f"One transmission.* {speed} km/h", *figures)
    assert_states("docs/results.md", "CQI", *in_db(lead("closed_loop_variants", feedback="cqi")))
    text = page("docs/results/adaptation.md")
    for row in rows("closed_loop") + rows("closed_loop_variants"):
        if row["scheme"] != "ldpc-crc":
            assert f"{row['over_ldpc_db']:.2f} ± {row['over_ldpc_margin_db']:.2f}" in text


@pytest.mark.parametrize("path", PAGES)
def test_the_large_tables_show_every_row_of_their_data(path):
    text = (ROOT / path).read_text("utf-8")
    for table in PAGES[path]:
        assert "---|\n{}\n\n".format("\n".join(table())) in text


def test_leads_of_streams():
    main = {"case": "4x4 TDL-C", "bits_a_vector": 12, "link": "ours"}
    (ours,) = rows("streams_slots", **main, bler=0.1)
    for rival, in_readme, in_results in (
        ("lmmse", "LMMSE detector", "4x4 TDL-C"),
        ("near_ml", "Behind K-best", "behind K-best"),
        ("cancelled", "architecture's", "each stream, cancelled"),
    ):
        assert_states("README.md", in_readme, f"{ours[f'over_{rival}_db']:.1f}")
        assert_states("docs/results.md", in_results, *in_db(ours[f"over_{rival}_db"]))
    (rare,) = column("streams_slots", "over_near_ml_db", **main, bler=0.01)
    assert_states("README.md", "Behind K-best", f"{rare:.1f}", "0.01")
    easy = [
        x
        for x in rows("streams_slots", link="ours", bler=0.1)
        if re.search("precoded|2x4", x["case"])
    ]
    left = [min(x["over_lmmse_db"], x["over_near_ml_db"]) for x in easy]
    assert_states("README.md", "is left", f"{min(left):.1f}", f"{max(left):.1f}")
    assert_states(
        "docs/results.md", "wideband precoder", *in_db(min(x["over_lmmse_db"] for x in easy))
    )


def test_leads_of_repairs():
    def gain(**case):
        (percent,) = column("repair_speeds", "over_sized_percent", link="MLC, repaired", **case)
        return percent

    predicted, plain = (gain(speed_kmh=30, is_predicted=x) for x in (True, False))
    assert_states("README.md", "part of a slot", round(-predicted), round(-plain))
    for topic, figure in (
        ("at rest", gain(speed_kmh=0, is_predicted=True)),
        ("with pred", predicted),
        ("without pred", plain),
    ):
        assert_states("docs/results.md", f"Repairs.*{topic}", f"{figure:.1f}")


def test_every_cqi_keeps_its_promise():
    assert max(column("cqi", "bler")) <= 0.1


def test_the_table_of_costs_shows_the_data():
    for row in rows("trade_off_costs"):
        case = {name: row[name] for name in ("family", "effort")}
        counts = [f"{x:,}" for name, x in row.items() if name.endswith("thousands")]
        (us,) = column("trade_off", "time_us", channel="AWGN", **case)
        assert_states("docs/results.md", "[Ll]ist|LDPC", *in_db(row["esno_db"]), *counts, us)


def leads_in(path, first_cell):
    """The signed figures, outside brackets, of the table rows that start so."""
    lines = [x for x in (ROOT / path).read_text("utf-8").splitlines() if re.match(first_cell, x)]
    cells = [re.sub(r"\(.*?\)|\\\*", "", line).split("|")[3:] for line in lines]
    return [[float(x) for cell in row for x in cell.split("/") if x.strip()] for row in cells]


def test_the_tables_of_leads_show_the_data():
    names = [f"{x}_lead_db" for x in ("ldpc_no_crc", "bicm", "shaped_ldpc", "auto")]
    wanted = [[r[x] for x in ("ldpc_esno_db", *names)] for r in rows("ofdm", target_bler=0.01)]
    assert leads_in("docs/results/slots.md", r"\|[^|]* RB, ") == wanted
    for first_cell, leads in (
        (r"\| [\d,]+, \d+, ", column("harq_extension", "extension_lead_db")),
        (r"\| (AWGN|Fades) ", column("harq_methods", "lead_db")),
    ):
        assert [x for row in leads_in("docs/results/harq.md", first_cell) for x in row] == leads


def test_losses():
    plain, shaped = (-min(awgn_leads(x, "no CRC")) for x in ("BICM, L=32", "shaped BICM, L=32"))
    assert_states("docs/results.md", "BICM.*behind", f"{plain:.2f}", f"{shaped:.1f}")
    faded = rows("harq_methods", channel="fades")
    freezing = [-r["lead_db"] for r in faded if not r["link"].startswith("extension")]
    assert_states("docs/results.md", "freezing", round(min(freezing)), round(max(freezing)))
    ours, nr = (-min(column("harq_extension", f"{x}_lead_db")) for x in ("extension", "nr_order"))
    assert_states("docs/results.md", "extension", ours, nr)
    counts = rows("trade_off_undetected", crc_degree="CRC16")
    missed = [round(100 * r["undetected_errors"] / r["block_errors"]) for r in counts]
    assert_states("docs/results.md", "pass.*CRC16", min(missed), max(missed))


def test_speed():
    gains = [column(f"speed_{x}", "speed_up") for x in ("ldpc_tf", "ldpc_torch", "polar5g_torch")]
    assert_states("README.md", "as fast", *(end(x) for x in gains for end in (min, max)))
    times = column("speed_list_sizes", "int16_us", instruction_set="avx512", case="binary")
    assert_states("docs/performance.md", "binary, integers", *(f"{x:.1f}" for x in times[:6]))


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
    text = " ".join(map(page, ["README.md", *(ROOT / "docs").rglob("*.md")]))
    assert set(re.findall(r"data/(\w+\.csv)\)", text)) == {path.name for path in DATA.iterdir()}
