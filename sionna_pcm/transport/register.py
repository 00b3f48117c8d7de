"""What the parities' register does to many blocks at once, as a few products of 0/1 matrices.

The register is linear. So for each stretch of inputs, one matrix takes it and those inputs to its
next value and to the stretch's results.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from ..code.layout import Layout
from ..code.parity_bits import REGISTER_BITS, register_bits
from .ops import ArrayOps, Tensor
from .polar import parity

_STRETCH = 256

Result = Literal["parities", "inputs", "payload"]


def parities_of(ops: ArrayOps, layout: Layout, message: Tensor) -> Tensor:
    """The parity inputs in ascending position, from the inputs [B, k + r] at `layout.message`."""
    return _run(ops, layout, "parities", message)


def precoded(ops: ArrayOps, layout: Layout, payload: Tensor) -> Tensor:
    """The inputs [B, k] at the payload's positions, which are what back ends encode and decode."""
    return _run(ops, layout, "inputs", payload) if layout.is_precoded else payload


def unprecoded(ops: ArrayOps, layout: Layout, inputs: Tensor) -> Tensor:
    return _run(ops, layout, "payload", inputs) if layout.is_precoded else inputs


def _run(ops: ArrayOps, layout: Layout, result: Result, bits: Tensor) -> Tensor:
    bits, register, results = ops.floats(bits), [], []  # type: ignore[var-annotated]
    for columns, matrix in _stretches(layout, result):
        given = ops.concat([*register, ops.take(bits, ops.ints(columns))])
        product = parity(ops, given, ops.floats(matrix))
        register = [product[:, :REGISTER_BITS]]
        results.append(product[:, REGISTER_BITS:])
    return ops.concat(results)


@lru_cache(maxsize=64)
def _stretches(layout: Layout, result: Result) -> list[tuple[np.ndarray, np.ndarray]]:
    """The given bits that each stretch takes, and its matrix. The first has no register yet."""
    assert layout.parities is not None
    is_parity, read, write = (table.ravel() for table in layout.parities)
    given = layout.message if result == "parities" else layout.message[: layout.k]
    order = np.argsort(given)
    places = np.union1d(given, np.flatnonzero(is_parity))
    firsts, stretches = np.arange(_STRETCH, len(given), _STRETCH), []  # type: ignore[var-annotated]
    own_places = np.split(places, np.searchsorted(places, given[order[firsts]]))
    for columns, own in zip(np.split(order, firsts), own_places, strict=True):
        # One row for each bit of the register and each given bit, as if it alone were 1.
        rows = np.arange(REGISTER_BITS + len(columns))
        register = np.eye(len(rows), REGISTER_BITS, dtype=np.uint8)
        row = REGISTER_BITS
        results = []
        for place in own:
            value = register @ register_bits(read[place]) & 1
            if is_parity[place]:
                results += [value] if result == "parities" else []
            else:
                bit = rows == row
                row = row + 1
                results += [] if result == "parities" else [bit ^ value]
                value = bit ^ value if result == "inputs" else bit
            register ^= np.outer(value, register_bits(write[place]))
        matrix = np.column_stack([register, *results])
        stretches.append((columns, matrix if stretches else matrix[REGISTER_BITS:]))
    return stretches
