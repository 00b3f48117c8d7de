"""What our two decoders compute and store for a block, without their demappers."""

from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import sionna_pcm as pcm
from sionna_pcm.backends.native import schedule
from sionna_pcm.backends.native.list_decoder import lanes_for
from sionna_pcm.backends.native.plans import walk_of
from sionna_pcm.code.layout import layout_of
from sionna_pcm.ldpc import block as ldpc_block
from sionna_pcm.ldpc.decoder import decode_layered
from sionna_pcm.transport.whole_codes import list_sizes


class Cost(NamedTuple):
    """An update is an LLR of one path at one node, or a message from one check to one bit."""

    mean_updates: float
    most_updates: float
    mean_candidates: float  # that a list ranks
    stored_values: float  # LLRs and messages


def polar_cost(link: Any, y: np.ndarray, no: np.ndarray) -> Cost:
    """Each list that a block tries counts as full, and without shortcuts that the data decide."""
    code, layout = link.code, layout_of(link.code)
    walk = walk_of(layout, 1, lanes_for(1), None)
    operation, size = walk.steps[walk.spans[0, walk.first_level, 0] :, :2].T
    halves = (operation == schedule.LEFT) + (operation == schedule.RIGHT) * 1
    per_path = (halves + 2 * (operation == schedule.SKIP_LEFT)) @ (size // 2)
    ladder, paths = list_sizes(link.settings()["list_size"], adaptive=True), 0.0
    no, left = np.broadcast_to(no, y.shape), np.arange(len(y))
    for count in ladder:
        paths += count * len(left) / len(y)
        left = left[~pcm.Codec(code, count).decode(y[left], no[left])[1]]
    ranked, stored = 2 * sum(code.level_sizes), 2 * layout.mother_length
    return Cost(per_path * paths, per_path * sum(ladder), ranked * paths, stored * ladder[-1])


def ldpc_cost(link: Any, y: np.ndarray, no: np.ndarray) -> Cost:
    costs = []

    def counting(layers: Any, llr: np.ndarray, num_iter: int) -> Any:
        outcomes = decode_layered(layers, llr, num_iter)
        messages = len(layers.columns) * layers.lifting
        costs.append(Cost(outcomes.updates.mean(), messages * num_iter, 0, messages + llr.shape[1]))
        return outcomes

    with mock.patch.object(ldpc_block, "decode_layered", counting):
        link.decode(y, no)
    return costs[-1]
