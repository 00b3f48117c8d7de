import csv
import json
import os
import shutil
import sys
import types

import numpy as np
import pytest
from helpers import APSK16, FIXTURES
from scipy.io import savemat

import sionna_pcm as pcm
from sionna_pcm.construction.trials import auto
from sionna_pcm.sionna_line import layer_package

SIZE = "--k 30 --num-symbols 128 --constellation QPSK"


@pytest.mark.skipif(os.name != "posix", reason="it needs /dev/fd")
@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("construct --code", "code_v1_plain.json"),
        ("construct --code", "stream_code_v1.json"),
        ("results", "curves_v1.json"),
    ],
)
def test_a_pipe_gives_what_its_file_gives(command, name, run):
    reading, writing = os.pipe()
    with open(writing, "wb") as pipe:
        pipe.write((FIXTURES / name).read_bytes())
    with open(reading, "rb"):
        piped = run(f"{command} /dev/fd/{reading}")
    assert piped[0] == 0
    shutil.copy(FIXTURES / name, name)
    assert piped == run(f"{command} {name}")


def test_construct(run):
    code = pcm.construct_mcs(11, 256, method="rf1")
    status, out, _ = run("construct --mcs 11 --num-symbols 256 --method rf1 --json --save c.json")
    assert status == 0
    assert json.loads(out)["level_sizes"] == list(code.level_sizes)
    assert sum(json.loads(out)["capacity"]) == pytest.approx(715 / 256, abs=1e-3)
    assert pcm.MLCPolarCode.load("c.json") == code
    assert "--method" in run("construct --code c.json --method ga")[2]
    rows = run("construct --code c.json")[1].splitlines()[3:9]
    assert tuple(int(row.split()[3]) for row in rows) == code.level_sizes


@pytest.mark.slow
@pytest.mark.parametrize(
    "snrs",
    [
        "--esno-db -5:-4:0.5",
        "--esno-db=-4:-5:-.5",
        "--esno-db \N{MINUS SIGN}5,-4.5,-4",
        "--esno-db -5 -4.5 -4",
    ],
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
    rows = csv.DictReader((tmp_path / "c.csv").read_text("utf-8").splitlines())
    assert [int(row["blocks"]) for row in rows] == [point.blocks for point in curve.points]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "MLC RF-II, -5 dB" in err
    assert "\r" not in err


def test_usual_spellings(run):
    status, out, err = run(
        "compare --rate 1/2 --num-symbols 64 --constellation qam64 --crc 16 --schemes RF-II "
        "--ebno-db 4 5 --target-bler 10% --max-blocks 1e3 --json --quiet"
    )
    (curve,) = json.loads(out)["curves"]
    assert (status, err) == (0, "")
    assert curve["settings"]["code"] == pcm.construct(192, 64, "64qam").fingerprint
    assert [point["ebno_db"] for point in curve["points"]] == pytest.approx([4, 5], abs=1e-5)
    assert curve["required"]["target_bler"] == 0.1


def test_warnings_and_the_channel_in_every_output(run, tmp_path):
    run(f"construct {SIZE} --channel rayleigh --save c.json")
    _, out, err = run(
        "simulate --code c.json --esno-db 9,75 --max-blocks 9 --csv c.csv --plot p.svg"
    )
    assert "designed for rayleigh, but runs on awgn" in err
    assert "write 9.75" in err
    assert all(
        "awgn" in text
        for text in (out, *(p.read_text("utf-8") for p in tmp_path.glob("*.[cs]*v*")))
    )
    assert (
        "warning"
        not in run("simulate --code c.json --channel awgn --esno-db 0,2 --max-blocks 9")[2]
    )


def test_no_output_replaces_what_is_precious(run, tmp_path):
    run(f"construct {SIZE} --save c.json")
    run("simulate --code c.json --esno-db 0 --max-blocks 9 --store s.db")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "c.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for command in (
        "simulate --code c.json --csv c.json",
        "simulate --code c.json --csv link.csv",
        f"simulate {SIZE} --csv c.json",
        f"construct {SIZE} --save s.db",
        "results s.db --csv s.db",
    ):
        assert run(command)[0] == 2, command
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("p.npy", lambda path: np.save(path, APSK16)),
        ("p.mat", lambda path: savemat(path, {"points": APSK16, "order": 16})),
        ("p.txt", lambda path: np.savetxt(path, APSK16)),
        ("p.csv", lambda path: path.write_text(iq_lines("{},{}", "I,Q"), "utf-16")),
        ("p.csv", lambda path: path.write_text(iq_lines("{};{}", "Re;Im").replace(".", ","))),
        ("p.csv", lambda path: path.write_text(iq_lines("{1},{0}", "Q,I"))),
        ("p.txt", lambda path: path.write_text(iq_lines("{} + {}i", "x =").replace("+ -", "- "))),
    ],
)
def test_points_and_sequence_from_files(name, write, run, tmp_path):
    write(tmp_path / name)
    np.savetxt("order.txt", np.arange(1, 65))
    status, _, err = run(
        f"construct --rate 0.5 --num-symbols 64 --points {name} --sequence order.txt --save c.json"
    )
    assert status == 0, err
    assert pcm.MLCPolarCode.load("c.json") == pcm.construct(128, 64, APSK16, sequence=range(64))


@pytest.mark.parametrize(
    ("text", "message"),
    [("NA,0.5\n1,1", "line 1"), ("(0.5),1\n1,1", "minus sign"), ("-1,5\n0,5", "decimal points")],
)
def test_unclear_points_are_refused(text, message, run, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    status, _, err = run("construct --k 9 --num-symbols 64 --points p.csv")
    assert (status, message in err) == (2, True)


def iq_lines(form, header):
    return "\n".join([header, *(form.format(p.real, p.imag) for p in APSK16.tolist())])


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
        (f"simulate {SIZE} --esno-db 3:1:1", "'3:1:1'"),
        (f"simulate {SIZE} --esno-db 0:1e9:1", "1000 points"),
        (f"simulate {SIZE} --esno-db 1:2", "START:STOP:STEP"),
        (f"simulate {SIZE} --esno-db 0:0.25:4", "write 0:4:0.25"),
        (f"simulate {SIZE} --esno-db 1:1:5", "write 1:5:1"),
        (f"simulate {SIZE} --max-blocks 1.5", "whole number"),
        (f"simulate {SIZE} --rx-antennas 2", "--channel tdl-c"),
        (f"simulate {SIZE} --csv /proc/c.csv", "writable folder"),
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


@pytest.mark.sionna
def test_quiet_hides_the_progress_of_auto_too(run, monkeypatch):
    monkeypatch.setattr(auto, "_MOST_SLOTS", 42)
    command = (
        "simulate --k 100 --constellation qpsk --channel tdl-c --resource-blocks 1 --scheme auto "
        "--esno-db 5 --max-blocks 21"
    )
    for flag, is_shown in (("--quiet", False), ("", True)):
        status, _, err = run(f"{command} {flag}")
        assert status == 0
        assert ("Choosing a scheme" in err, "errors in" in err) == (is_shown, is_shown)
