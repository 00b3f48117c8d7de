"""`throughput` with repairs runs its points in processes."""

import os
from argparse import Namespace
from types import SimpleNamespace

import pytest

from sionna_pcm.cli import loop_processes

OPTIONS = {"max_blocks": 10**5, "harq_method": "repair", "scheduler": None, "workers": 2}
LOOP = SimpleNamespace(label="loop", num_symbols=576)


def test_no_point_is_lost_with_a_process():
    options = Namespace(**OPTIONS, esno_db=[3.0, 1.0, 2.0])
    with pytest.warns(UserWarning, match="a process died"):
        points = list(loop_processes.prepared_points(options, LOOP, None, lambda *_: os._exit(1)))
    assert points == [1, 2, 3]


@pytest.mark.parametrize(
    ("changed", "count"),
    [
        ({}, 2),
        ({"workers": 64}, 3),
        ({"harq_method": "resend"}, 1),
        ({"scheduler": "tcp://localhost:8786"}, 1),
        ({"max_blocks": 100}, 1),
    ],
)
def test_processes_start_only_where_they_pay(changed, count):
    options = Namespace(**OPTIONS | changed, esno_db=[1, 2, 3, 3])
    assert loop_processes.process_count(options, LOOP) == count
    assert loop_processes.process_count(options, SimpleNamespace(num_symbols=3456)) == 1
