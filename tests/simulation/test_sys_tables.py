"""Our tables in Sionna SYS."""

import json

import numpy as np
import pytest

import sionna_pcm as pcm

pytestmark = pytest.mark.sionna


def test_sys_link_adaptation_uses_our_tables(tmp_path, simulator, line):
    from sionna.sys import InnerLoopLinkAdaptation, PHYAbstraction

    options = {
        "num_symbols": (64, 128, 256),
        "mcs": (0, 1, 2, 3, 4, 5, 6),
        "list_size": 8,
        "max_blocks": 1000,
    }
    with pytest.warns(UserWarning, match="snr_db_interp_min_max_delta"):
        pcm.export_bler_tables(tmp_path / "tables.json", simulator, **options)
    tables = PHYAbstraction(
        load_bler_tables_from=str(tmp_path / "tables.json"),
        snr_db_interp_min_max_delta=(-30, 40.01, 0.05),
    )
    link = pcm.MLCLink(pcm.construct_mcs(0, 128), list_size=8)
    sinr = line.tensor(np.float32(10 ** (np.array([-20, -6, 30]) / 10)))
    low, middle, high = np.asarray(tables.get_bler(0, 2, 1, sum(link.code.level_sizes), sinr))
    assert (low, high) == (pytest.approx(1, abs=1e-3), 0)
    assert middle == pytest.approx(simulator.point(link, -6).bler, rel=0.5)
    adaptation = InnerLoopLinkAdaptation(tables, 0.1)
    for mcs in (3, 4):
        threshold = simulator.required_esno(
            pcm.MLCLink(pcm.construct_mcs(mcs, 128), list_size=8), 0.1
        ).esno_db
        sinr = line.tensor(np.float32(10 ** ((threshold + np.array([-0.4, 0.4])) / 10)))
        chosen = adaptation(
            sinr_eff=sinr,
            num_allocated_re=line.tensor(np.int32([128, 128])),
            mcs_table_index=2,
            mcs_category=1,
        )
        assert np.asarray(chosen).tolist() == [mcs - 1, mcs]


@pytest.mark.filterwarnings("ignore:MCS")
@pytest.mark.parametrize(("category", "precoded"), [(0, None), (0, False), (0, True), (1, None)])
def test_sys_credits_what_our_code_carries(category, precoded, tmp_path, simulator, line):
    from sionna.sys import PHYAbstraction

    path, choice = (
        tmp_path / "t.json",
        {} if precoded is None else {"transform_precoding": precoded},
    )
    options = {"mcs": [8], "num_symbols": (64, 128), "list_size": 8, "max_blocks": 50}
    pcm.export_bler_tables(path, simulator, category=category, **options, **choice)
    sizes = json.loads(path.read_text())["category"][str(category)]["index"]["2"]["MCS"]["8"]["CBS"]
    tables = PHYAbstraction(load_bler_tables_from=str(path), cbs_interp_min_max_delta=(24, 320, 8))
    credited = tables(
        line.tensor(np.int32([8])),
        sinr_eff=line.tensor(np.float32([1000])),
        num_allocated_re=line.tensor(np.int32([128])),
        mcs_table_index=2,
        mcs_category=category,
        **choice,
    )[0]
    # Sionna rounds the payload to NR's sizes, and version 1.2 counts the CRC too.
    assert np.asarray(credited).item() == pytest.approx(max(map(int, sizes)) - 8, abs=18)


@pytest.mark.filterwarnings("error:these tables")
def test_the_default_scheme_gets_a_warning(simulator, tmp_path):
    options = {"mcs": [8], "num_symbols": (32, 64), "max_blocks": 20}
    pcm.export_bler_tables(tmp_path / "t.json", simulator, **options, scheme="mlc")
    with pytest.warns(UserWarning, match="Pass scheme='bicm'"):
        pcm.export_bler_tables(tmp_path / "t.json", simulator, **options)
