"""What differs between eager execution, graphs and XLA."""

import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorflow as tf

from ...transport.ops import Tensor


def under_xla() -> bool:
    """Whether this trace will be compiled, and so can neither call back nor raise."""
    return not tf.executing_eagerly() and tf.__internal__.get_enclosing_xla_context() is not None


def being_exported() -> bool:
    """Whether this trace is for a SavedModel, which must run without this process's Python."""
    exporters = ("keras.src.export", "tensorflow.python.saved_model.save")
    return not tf.executing_eagerly() and any(
        frame.f_globals.get("__name__", "").startswith(exporters)
        for frame, _ in traceback.walk_stack(None)
    )


def call_numpy(
    function: Callable[..., Any], inputs: list[Tensor], types: list[tf.DType]
) -> list[Tensor]:
    """Eager calls go straight through, so that errors keep their types."""
    if tf.executing_eagerly():
        return [tf.convert_to_tensor(x) for x in function(*map(np.asarray, inputs))]
    graph = tf.compat.v1.get_default_graph()
    while hasattr(graph, "mark_as_unsaveable"):
        graph.mark_as_unsaveable(
            "sionna-pcm's native back end calls Python, which a SavedModel cannot hold: "
            "give the layers backend='graph'"
        )
        graph = graph.outer_graph
    outputs = tf.numpy_function(
        function, list(map(tf.stop_gradient, inputs)), types, stateful=False
    )
    return tf.nest.flatten(outputs)


def refuse(faulty: Tensor, values: Tensor, rule: str) -> None:
    """Raise if any of `values` is faulty, wherever raising is possible."""
    if tf.executing_eagerly():
        if tf.reduce_any(faulty):
            raise ValueError(f"{rule}, got {values[faulty][0]}")
    elif not under_xla():

        def fail() -> Any:
            return tf.raw_ops.Assert(condition=False, data=[f"{rule}, got", values[faulty][0]])

        tf.cond(tf.reduce_any(faulty), fail, tf.no_op)


def as_graph(function: Callable[..., Any]) -> Callable[..., Any]:
    """Eager calls run as one traced graph; inside a trace, the operations join the caller's."""

    def plain(*inputs: Any) -> Any:
        return function(*inputs)

    traced = tf.function(plain, autograph=False, reduce_retracing=True)
    inline = tf.autograph.experimental.do_not_convert(plain)
    return lambda *inputs: (traced if tf.executing_eagerly() else inline)(*inputs)


def constant_if_known(value: Any) -> Any:
    known = tf.get_static_value(value) if tf.is_tensor(value) else None
    return value if known is None else known
