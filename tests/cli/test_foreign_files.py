"""Labelled points, masks, lists of positions and AFF3CT's orders on the command line."""

import re

import numpy as np
import pytest

import sionna_pcm as pcm
from sionna_pcm.code.sequence import polar_sequence
from sionna_pcm.constellations.points import labeled_points


def constructed(run, tmp_path, text, options):
    (tmp_path / "in.txt").write_text(text)
    status, _, err = run(f"construct {options} in.txt --save c.json")
    assert status == 0, err
    return pcm.MLCPolarCode.load("c.json")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{0:04b} {1:.3f} {2:.3f}"),
        ("I,Q,label", "{1:.3f},{2:.3f},{0}"),
        ("bits;Q;I", "{0:04b};{2:.3f};{1:.3f}"),
        ("", "{0} {1:.3f}{2:+.3f}i"),
        ("", "{3} {1:.3f} {2:.3f}"),
        ("", "P{0},{0},{1:.3f},{2:.3f}"),
        ("bits;Q;I;label", '{0:04b};{2:.3f};{1:.3f};"s{0}"'),
        ("label,I,Q,probability", "{0},{1:.3f},{2:.3f},0.0625"),
    ],
)
def test_points_with_labels(header, form, run, tmp_path):
    points = labeled_points("16qam", "gray")[::-1]
    order = np.random.default_rng(0).permutation(16)
    lines = [form.format(i, points[i].real, points[i].imag, " ".join(f"{i:04b}")) for i in order]
    options = "--k 40 --num-symbols 32 --scheme bicm --points"
    code = constructed(run, tmp_path, "\n".join([header, *lines]), options)
    np.testing.assert_allclose(code.points, points, atol=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("00,1,1\n01,,-1\n11,-1,-1\n10,-1,1", "row 2 has 2 numbers, and others 3"),
        ("00,about 1,1\n01,1,-1\n11,-1,-1\n10,-1,1", "3 rows of numbers; lines with text"),
        ("0,1,0,is ok\n1,-1,0,is ok", "numbers alone; its last line is '1 -1 0 is"),
    ],
)
def test_a_damaged_table_of_points_is_refused_with_its_cause(text, cause, run, tmp_path):
    (tmp_path / "in.txt").write_text(text)
    status, _, err = run("construct --k 16 --num-symbols 32 --points in.txt")
    assert status == 2 and cause in err


@pytest.mark.parametrize(
    "text",
    [
        *(
            "0 0 0 1 0 1 1 1",
            "1,1,1,0,1,0,0,0",
            "00010111",
            "[True True True False True False False False]",
        ),
        *("3 5 6 7", "4\n6\n7\n8", "0 1 2 4", "1 2 3 5"),
    ],
)
def test_masks_and_lists(text, run, tmp_path):
    options = "--num-symbols 8 --constellation bpsk --crc none --positions"
    assert constructed(run, tmp_path, text, options).info_positions[0].tolist() == [3, 5, 6, 7]


@pytest.mark.parametrize(
    "text", ["00000001\n00010111", "7\n3 5 6 7", "0 0\n" * 3 + "0 1\n0 0\n0 1\n0 1\n1 1"]
)
def test_one_row_or_column_a_level(text, run, tmp_path):
    options = "--num-symbols 8 --constellation qpsk --crc 0x3 --positions"
    code = constructed(run, tmp_path, text, options)
    assert code == pcm.MLCPolarCode([[7], [3, 5, 6, 7]], 8, "qpsk", crc_degree="0x3")


def test_aff3ct_order(run, tmp_path):
    order = " ".join(map(str, polar_sequence(64)[::-1]))
    options = "--k 20 --num-symbols 64 --constellation bpsk --sequence"
    code = constructed(run, tmp_path, f"64\nawgn\n0.708\n{order} \n", options)
    assert code == pcm.construct(20, 64, "bpsk")
    for text, message in (
        (f"128\nawgn\n0.7\n{order}", "128 positions, but 64"),
        (order, "reverse it"),
    ):
        (tmp_path / "in.txt").write_text(text)
        assert message in run(f"construct {options} in.txt")[2]


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("0\n0\n0\n1\n0\n1\n1\n1", "qpsk", "split into 2 levels of 4.*--scheme bicm"),
        ("0\n0\n0\n1\n0\n1\n1\n1", "qpsk --scheme bicm", "^$"),
        ("1 1 1 0 1 0 0 0", "bpsk", "marking the frozen bits"),
        ("7 5 3 2 1 0", "bpsk --num-symbols 16", "marking the frozen bits"),
        ("4 6 7 8", "bpsk --num-symbols 8", "^$"),
    ],
)
def test_says_how_it_read_positions(text, options, said, run, tmp_path):
    (tmp_path / "in.txt").write_text(text)
    status, _, err = run(f"construct --positions in.txt --crc none --constellation {options}")
    assert status == 0 and re.search(said, err)


def test_says_when_it_replaces_labels_or_splits_a_code(run, tmp_path):
    np.save(tmp_path / "p.npy", labeled_points("16qam", "gray")[::-1])
    design = "--k 40 --num-symbols 32 --points p.npy"
    assert "unless --labeling is keep" in run(f"construct {design} --scheme bicm")[2]
    assert run(f"construct {design} --scheme bicm --labeling keep")[2] == ""
    brief = "--esno-db 20 --max-blocks 1 --list-size 1"
    err = run(f"compare {design} --labeling keep --schemes bicm,bicm-polar {brief}")[2]
    assert err.count("replaces the labels") == 1 and "BICM polar replaces" in err
    err = run(f"simulate --k 100 --num-symbols 32768 --constellation bpsk {brief}")[2]
    assert "as 2 blocks" in err


def test_a_pac_code(run, tmp_path):
    mask = "".join(str(int(i.bit_count() >= 3)) for i in range(32))
    for typed in ("0o133", "1011011", "1,0,1,1,0,1,1"):
        options = f"--constellation bpsk --crc none --precoder {typed} --positions"
        assert constructed(run, tmp_path, mask, options).precoder == 0o133
    design = "construct --k 20 --num-symbols 32 --constellation qpsk --precoder"
    assert "precoder 0o133" in run(f"{design} 0o133")[1]
    assert "write 0o133" in run(f"{design} 133")[2]
    assert "precoder must be None for a code with retrans" in run(f"{design} 0o133 --num-rvs 2")[2]


def test_many_masks_for_one_level_are_counted(run, tmp_path):
    (tmp_path / "in.txt").write_text(("0 " * 1024 + "1 " * 1024 + "\n") * 33)
    assert "got 33 rows of 2048" in run("construct --constellation bpsk --positions in.txt")[2]
