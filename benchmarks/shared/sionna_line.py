"""Which Sionna is installed: 1.2 on TensorFlow, or 2 on PyTorch."""

import sionna

IS_TF = sionna.__version__.startswith("1.")
LINE = "tf" if IS_TF else "torch"
