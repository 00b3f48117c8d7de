"""The best settings, and the warning for a code that does not suit its channel."""

import csv
import re
from pathlib import Path

import pytest

import sionna_pcm as pcm
from sionna_pcm.simulation.plots.styles import scheme_style

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIZE = 312, 156, "16qam"
LONG_LIST = {"list_size": 1024, "adaptive": True}


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_best_is_mlc_with_the_long_list(channel, capsys):
    by_hand = pcm.MLCLink(pcm.construct(*SIZE, channel=channel), **LONG_LIST, channel=channel)
    assert pcm.MLCLink.best(*SIZE, channel=channel).settings() == by_hand.settings()
    assert "scheme='mlc', shaping=False, crc_degree='CRC16', list" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"target_bler": 1e-5}, ("CRC24C", 1024, True)),
        ({"crc_degree": "CRC11"}, ("CRC11", 32, False)),
        ({"crc_degree": None}, (None, 32, False)),
    ],
)
def test_the_list_suits_the_crc(options, expected):
    link = pcm.MLCLink.best(*SIZE, **options)
    assert (link.code.crc_degree, *map(link.settings().get, LONG_LIST)) == expected


@pytest.mark.sionna
def test_best_on_a_slot():
    slot = pcm.OFDMSlot("TDL-C", 1)
    code = pcm.construct(*SIZE, scheme="bicm", channel=slot)
    assert pcm.MLCLink.best(*SIZE, channel=slot).code == code
    by_hand = pcm.LDPCLink(*SIZE, crc_degree="CRC16", num_iter=200, channel=slot)
    assert pcm.LDPCLink.best(*SIZE, channel=slot).settings() == by_hand.settings()
    assert "square QAM" in pcm.LDPCLink.best(100, 156, "qpsk", shaping=True).about()["reason"]


@pytest.mark.sionna
def test_fixed_levels_on_few_fades_get_one_warning():
    few, many = (pcm.OFDMSlot("TDL-C", 1, num_rx_antennas=n) for n in (1, 16))
    plain = pcm.construct(468, 156, "64qam")
    pcm.MLCLink(plain, channel=many)
    for make in (lambda: plain, lambda: pcm.construct(468, 156, "64qam", channel=few)):
        with pytest.warns(UserWarning, match="scheme='bicm'") as caught:
            pcm.MLCLink(make(), channel=few)
        assert [warning.filename for warning in caught] == [__file__]


def test_a_code_for_awgn_gets_a_warning_on_fades():
    code = pcm.construct(*SIZE)
    pcm.MLCLink(code, channel=pcm.Rician(20))
    with pytest.warns(UserWarning, match="set for awgn. Construct it with channel='rayleigh'"):
        pcm.MLCLink(code, channel="rayleigh")


@pytest.mark.sionna
def test_the_flag_yields_to_what_was_typed(run):
    command = "compare --best --k 100 --num-symbols 64 --constellation 16qam --esno-db 20"
    status, _, err = run(f"{command} --max-blocks 1 --list-size 32")
    assert status == 0
    assert "list_size=32, adaptive=True" in err and "'CRC16', num_iter=200" in err
    assert "Best settings" not in run(f"{command} --max-blocks 1 --list-size 32 --quiet")[2]


def test_a_range_of_mcs(run):
    command = "simulate --num-symbols 32 --target-errors 10 --mcs"
    status, out, _ = run(f"{command} 4:12:8 --csv needs.csv --plot needs.png")
    rows = list(csv.DictReader(Path("needs.csv").read_text().splitlines()))
    assert status == 0 and [row["mcs"] for row in rows] == ["4", "12"]
    alone = run(f"{command} 12 --target-bler 0.1")[1]
    assert all(f"{float(rows[1]['esno_db']):.2f}" in text for text in (out, alone))
    assert Path("needs.png").stat().st_size
    for typed, rule in (("4:40", "between 0 and 27"), ("4,5 --esno-db 3", "leave out the SNRs")):
        assert rule in run(f"{command} {typed}")[2]


@pytest.mark.sionna
def test_a_default_curve_starts_at_its_waterfall(run):
    slot = "--channel tdl-c --resource-blocks 1 --rx-antennas 2"
    out = run(f"simulate --mcs 11 --scheme bicm {slot} --max-blocks 40")[1]
    blers = list(map(float, re.findall(r"(\S+e\S+)  \[", out.replace("<", ""))))
    assert blers[0] > 0.6 and blers[2] < 0.6


def test_the_plot_of_a_design():
    code = pcm.construct(*SIZE, shaping=True)
    levels, points = code.plot().axes
    capacity, rates, shaping = ([bar.get_height() for bar in own] for own in levels.containers)
    assert [round(156 * x) for x in rates + shaping] == [*code.level_sizes, *code.shaping_sizes]
    assert capacity == sorted(capacity) and capacity[1] > rates[1]
    areas, radii = points.collections[0].get_sizes(), abs(code.points)
    assert areas[radii.argmin()] > 2 * areas[radii.argmax()]
    with pytest.raises(ValueError, match=r"channel must be given.*'samples'"):
        pcm.construct(*SIZE, channel=[0.5, 1.5]).plot()


def test_a_scheme_keeps_its_colour(simulator):
    codes = [pcm.construct(*SIZE, scheme=x) for x in ("bicm", "mlc")] + [
        pcm.construct(*SIZE, interleave=True)
    ]
    curves = [simulator.curve(pcm.MLCLink(code), [0], max_blocks=2) for code in codes]
    lines = pcm.plot_curves(curves, normal_approximation=False).axes[0].get_legend().get_lines()
    colours = [scheme_style(name)["color"] for name in ("BICM", "MLC", "MLC")]
    assert [line.get_color() for line in lines] == colours
    assert lines[1].get_linestyle() != lines[2].get_linestyle()


def test_a_code_for_fades_gets_a_warning_on_awgn():
    with pytest.warns(UserWarning, match="on 'awgn': its level rates were set for rayleigh"):
        pcm.MLCLink(pcm.construct(1280, 256, "256qam", channel="rayleigh"))


@pytest.mark.filterwarnings("ignore:.*floor of adaptive")
def test_best_beats_the_default_on_a_short_packet(simulator):
    size = 32, 32, "qpsk"
    best, default = (
        simulator.point(link, 4.6, target_errors=1000, max_blocks=20_000).block_errors
        for link in (pcm.MLCLink.best(*size, target_bler=5e-4), pcm.MLCLink(pcm.construct(*size)))
    )
    assert best < 0.4 * default
    lowest = pcm.MLCLink.best(*size, target_bler=1e-7)
    assert (lowest.code.crc_degree, lowest.settings()["adaptive"]) == ("CRC16", False)
    assert pcm.MLCLink.best(44, 32, "qpsk", target_bler=1e-4).code.crc_degree == "CRC16"


@pytest.mark.sionna
def test_the_commands_agree_on_the_crc(run, monkeypatch):
    monkeypatch.setattr("sionna_pcm.cli.measuring.run_loops", lambda _, make: loops.extend(make()))
    loops = []
    run("throughput --best --target-bler 1e-4 --schemes rf2")
    assert loops[0].about()["crc_degree"] == "CRC24C"
    assert "CRC24C" in run("construct --best --design-bler 1e-4 --mcs 7 --num-symbols 624")[1]
