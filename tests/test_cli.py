import csv
import json
import sys
import types

import pytest

import sionna_pcm as pcm
from sionna_pcm.cli.main import main
from sionna_pcm.sionna_line import layer_package

SIZE = "--k 30 --num-symbols 128 --constellation QPSK"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_construct(run):
    code = pcm.construct_mcs(11, 256, method="rf1")
    status, out, _ = run("construct --mcs 11 --num-symbols 256 --method rf1 --json --save c.json")
    assert status == 0
    assert json.loads(out)["level_sizes"] == list(code.level_sizes)
    assert sum(json.loads(out)["capacity"]) == pytest.approx(715 / 256, abs=1e-3)
    assert pcm.MLCPolarCode.load("c.json") == code
    rows = run("construct --code c.json")[1].splitlines()[3:9]
    assert tuple(int(row.split()[3]) for row in rows) == code.level_sizes


@pytest.mark.parametrize(
    "snrs", ["--esno-db -5:-4:0.5", "--esno-db=-4:-5:-.5", "--esno-db \N{MINUS SIGN}5,-4.5,-4"]
)
def test_simulate_equals_the_api(snrs, run, tmp_path):
    status, out, err = run(
        f"simulate {SIZE} {snrs} --list-size 8 --seed 3 --json --csv c.csv --plot p.png"
    )
    with pcm.Simulator(seed=3, progress=False) as simulator:
        curve = simulator.curve(
            pcm.MLCLink(pcm.construct(30, 128, "qpsk"), list_size=8), [-5, -4.5, -4]
        )
    assert status == 0
    assert [
        point["bler"] for point in json.loads(out)["curves"][0]["points"]
    ] == curve.bler.tolist()
    rows = csv.DictReader((tmp_path / "c.csv").read_text().splitlines())
    assert [int(row["blocks"]) for row in rows] == [point.blocks for point in curve.points]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "MLC RF-II, -5 dB" in err


def test_compare_searches_without_sionna(run):
    status, out, _ = run(
        "compare --k 384 --num-symbols 128 --constellation 64qam --list-size 8 "
        "--schemes shaped,ga,bicm-polar --target-bler 0.1 --json --quiet"
    )
    shaped, ga, bicm = (curve["required"]["esno_db"] for curve in json.loads(out)["curves"])
    assert status == 0
    assert shaped + 0.3 < ga < bicm - 0.5


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("construct --k 300 --num-symbols 8 --constellation qpsk", "k=300"),
        ("construct --k 3 --num-symbols 8", "--constellation"),
        (f"construct {SIZE} --mcs 3", "--mcs 3"),
        ("construct --mcs 28 --num-symbols 8", "between 0 and 27, got 28"),
        ("construct --code missing.json", "missing.json"),
        ("construct --code c.json --method ga", "--method"),
        (f"simulate {SIZE} --esno-db 3:1:1", "'3:1:1'"),
        (f"simulate {SIZE} --esno-db 0:1e9:1", "1000 points"),
        (f"simulate {SIZE} --esno-db 1:2", "START:STOP:STEP"),
        (f"simulate {SIZE} --csv nowhere/c.csv", "folder"),
        (f"simulate {SIZE} --csv a --store a", "different files"),
        (f"simulate {SIZE} --plot p.txt", ".png"),
        (f"compare {SIZE} --schemes turbo", "'turbo'"),
    ],
)
def test_errors(command, message, run):
    status, out, err = run(command)
    assert (status, out) == (2, "")
    assert message in err


def test_missing_or_unsupported_sionna_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sionna", None)
    with pytest.raises(ImportError, match=r"sionna-pcm\[tf\]"):
        layer_package("MLCPolarEncoder")
    for version in ("0.19.2", "1.1.0", "3.0.0"):
        monkeypatch.setitem(sys.modules, "sionna", types.SimpleNamespace(__version__=version))
        with pytest.raises(ImportError, match=f"1.2.x.*2.x.*got Sionna {version}"):
            layer_package("MLCPolarEncoder")
