"""Which Sionna is installed: 1.2 on TensorFlow, or 2 on PyTorch."""

from typing import Any

import sionna

IS_TF = sionna.__version__.startswith("1.")
LINE = "tf" if IS_TF else "torch"


def compiled(function: Any, **options: Any) -> Any:
    """As a `tf.function` on Sionna 1.2, and as it is on Sionna 2."""
    if not IS_TF:
        return function
    import tensorflow as tf

    return tf.function(function, **options)
