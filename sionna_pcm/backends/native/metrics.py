"""Keeps the paths' metrics small, by subtracting the best."""

from ...simd.jit import subroutine
from ...simd.operations import (
    group_size,
    infinity,
    ints,
    is_narrow,
    lane_numbers,
    minimum,
    raw_bits,
    select,
)
from ...simd.reduce import group_min, group_sum
from ...simd.tracing import rows
from ...simd.vector import Lanes, Vector
from .tables import Paths


@subroutine
def less_best(metrics: Vector, best: Vector, is_first_vector: bool) -> Vector:
    """A saturated metric marks a dead path, as infinity does. The first path never dies."""
    if not is_narrow(metrics):
        return metrics - best
    is_first = lane_numbers(metrics) & group_size(metrics) - 1 < (1 if is_first_vector else 0)
    return select((metrics < infinity(metrics)) | is_first, metrics - best, metrics)


@subroutine
def subtract_best(lanes: Lanes, paths: Paths, vectors: int) -> None:
    metrics = rows(lanes, paths.metrics)
    best = metrics[0]
    for vector in range(1, vectors):
        best = minimum(best, metrics[vector])
    best = group_min(best)
    for vector in range(vectors):
        metrics[vector] = less_best(metrics[vector], best, vector == 0)


@subroutine
def second_best(lanes: Lanes, paths: Paths, vectors: int) -> Vector:
    """Of each list whose best metric is 0, as an integer."""
    zeros = ints(lanes, 0)
    least = raw_bits(infinity(lanes))
    for vector in range(vectors):
        keys = raw_bits(rows(lanes, paths.metrics)[vector])
        zeros = select(keys == 0, zeros + 1, zeros)
        least = select(keys == 0, least, minimum(least, keys))
    return select(group_sum(zeros) > 1, ints(lanes, 0), group_min(least))
