"""The headline figures in the README and the results follow from the published data."""

import re
from statistics import mean

import pytest
from helpers import ROOT

from benchmarks.shared.tables import read_table, where

DATA = ROOT / "docs" / "results" / "data"
QAMS = "16qam", "64qam", "256qam"


def rows(name, **wanted):
    return where(read_table(DATA / f"{name}.csv"), **wanted)


def column(name, heading, **wanted):
    return [row[heading] for row in rows(name, **wanted) if row[heading] is not None]


def page(path):
    return " ".join((ROOT / path).read_text(encoding="utf-8").split())


def awgn_leads(link, crc):
    ldpc = "shaped " * link.startswith("shaped") + f"5G LDPC, {crc}"
    theirs, ours = (column("awgn", "esno_db", link=x, target_bler=0.01) for x in (ldpc, link))
    return [a - b for a, b in zip(theirs, ours, strict=True)]


@pytest.mark.parametrize("kind", ["", "shaped "])
@pytest.mark.parametrize("link", ["MLC, L=1,024", "MLC, L=32", "BICM, L=1,024", "BICM, L=32"])
def test_leads_on_awgn(link, kind):
    cells = [
        ", ".join(f"{x:.2f}" for x in awgn_leads(kind + link, crc)) for crc in ("CRC16", "no CRC")
    ]
    assert f"| {' | '.join(cells)} |" in page("docs/results.md")
    if link == "MLC, L=1,024":
        assert f"| Both {kind or 'unshaped '}| {' | '.join(cells)} |" in page("README.md")


def test_the_awgn_table_shows_every_row():
    for link in set(column("awgn", "link")):
        needs = (column("awgn", "esno_db", link=link, constellation=qam) for qam in QAMS)
        cells = [" / ".join(f"{x:.2f}" for x in own) for own in needs]
        assert f"{link} | {' | '.join(cells)} |".lower() in page("docs/results/awgn.md").lower()


def test_leads_on_slots():
    bicm = column("ofdm", "bicm_lead_db", target_bler=0.01)
    shaped = rows("ofdm", target_bler=0.01, ldpc_chose_shaping=True)
    lead = mean(r["auto_lead_db"] - r["shaped_ldpc_lead_db"] for r in shaped)
    assert (
        f"On {len(bicm)} OFDM slots, against LDPC with CRC16, unshaped BICM needs "
        f"{mean(bicm):.2f} dB less on average. Shaping helps LDPC on {len(shaped)} of them, and "
        f"there our shaped codes need {lead:.2f} dB less."
    ) in page("README.md")


def test_leads_of_codes_that_follow_the_channel():
    def in_loop(scheme, rival="ldpc-crc", speeds=(0, 3, 10), estimation="known"):
        case = {"model": "TDL-C", "antennas": 1, "estimation": estimation, "max_transmissions": 1}
        case |= {"scheme": scheme, "rival": rival}
        return [column("closed_loop_gains", "gain_db", **case, speed_kmh=x)[0] for x in speeds]

    plain, shaped = in_loop("rf2"), in_loop("shaped", "ldpc-shaped", (0, 3))
    assert (
        f"by {plain[0]:.2f} dB at rest and {plain[1]:.2f} dB at 3 km/h; with both shaped, by "
        f"{shaped[0]:.2f} and {shaped[1]:.2f} dB"
    ) in page("README.md")
    for leads in (
        plain,
        in_loop("rf2, sizes signalled"),
        in_loop("rf2", estimation="ls"),
        column("family_leads", "lead_db", link="filled, L=1,024", rival="LDPC"),
        column("family_leads", "lead_db", link="shaped, filled, L=1,024", rival="shaped LDPC"),
    ):
        assert f" {', '.join(f'{x:.2f}' for x in leads)} dB" in page("docs/results.md")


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
    readme = page("README.md")
    plain, shaped = (-min(awgn_leads(x, "no CRC")) for x in ("BICM, L=32", "shaped BICM, L=32"))
    assert f"up to {plain:.2f} dB behind LDPC without a CRC, and {shaped:.1f} dB when" in readme
    faded = rows("harq_methods", channel="fades")
    freezing = [-r["lead_db"] for r in faded if not r["link"].startswith("extension")]
    assert f"freezing, is {min(freezing):.0f} to {max(freezing):.0f} dB behind" in readme
    ours, nr = (-min(column("harq_extension", f"{x}_lead_db")) for x in ("extension", "nr_order"))
    assert f"up to {ours} dB behind, or {nr} dB in NR's order" in readme
    counts = rows("trade_off_undetected", crc_degree="CRC16")
    missed = [100 * r["undetected_errors"] / r["block_errors"] for r in counts]
    assert f"lets {min(missed):.0f} to {max(missed):.0f}% of its errors pass" in readme


def test_speed():
    readme = page("README.md")
    case = {"instruction_set": "avx2", "case": "binary", "list_size": 32}
    (us,) = column("speed_list_sizes", "int16_us", **case)
    (tf,), (torch,) = (
        column(f"speed_sionna_{line}", "value", what="Codec, one thread")
        for line in ("tf", "torch")
    )
    assert f"takes {us} µs" in readme
    assert f"is {round(tf, -2):,} times as fast" in readme
    assert f"and {torch} times as fast" in readme
    assert f"takes {column('low_bler_summary', 'curve_time_s')[0] / 60:.1f} minutes" in readme


def test_every_table_is_linked():
    text = " ".join(map(page, (ROOT / "docs").rglob("*.md")))
    assert set(re.findall(r"data/(\w+\.csv)\)", text)) == {path.name for path in DATA.iterdir()}
