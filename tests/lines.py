"""Lets one suite of tests drive Sionna 1.2 and 2."""

import numpy as np


class TensorFlowLine:
    name = "tf"

    def __init__(self):
        import tensorflow as tf

        self.tf, self.tensor = tf, tf.constant
        self.runtime_errors = (ValueError, tf.errors.InvalidArgumentError)

    def compile(self, function, mode):
        return (
            function if mode == "eager" else self.tf.function(function, jit_compile=mode == "xla")
        )

    def sim_ber_options(self, mode):
        return {} if mode == "eager" else {"graph_mode": mode}


class TorchLine:
    name = "torch"
    runtime_errors = (ValueError,)

    def __init__(self):
        import torch

        self.torch = torch

    def tensor(self, values):
        from sionna.phy import config

        return self.torch.from_numpy(np.array(values)).to(config.device)

    def compile(self, function, mode):
        """ "graph" only traces; "xla" stands for the optimising compiler, here Inductor."""
        if mode == "eager":
            return function
        self.torch.compiler.reset()
        backend = "inductor" if mode == "xla" else "aot_eager"
        return self.torch.compile(function, fullgraph=True, backend=backend)

    def sim_ber_options(self, mode):
        self.torch.compiler.reset()
        return {"eager": {}, "graph": {"compile_mode": "default"}}.get(
            mode, {"compile_mode": "reduce-overhead"}
        )


def installed_line():
    import sionna

    return TensorFlowLine() if sionna.__version__.startswith("1.") else TorchLine()
