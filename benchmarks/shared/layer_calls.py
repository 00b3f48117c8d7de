"""A layer's call as a job to time, in the installed Sionna's framework."""

from typing import Any

from benchmarks.shared.sionna_line import IS_TF, compiled
from benchmarks.shared.timing import Job


def layer_call(function: Any, *inputs: Any, jit_compile: bool = False, eager: bool = False) -> Job:
    if IS_TF:
        import tensorflow as tf

        function = function if eager else compiled(function, jit_compile=jit_compile)
        tensors = [tf.constant(x) for x in inputs]
    else:
        import torch

        tensors = [torch.as_tensor(x) for x in inputs]
    return Job(lambda: function(*tensors).numpy(), len(inputs[0]))
