"""Blocks for Sionna 2. Importing this package registers their operators with PyTorch."""

from . import custom_ops as custom_ops
from . import ldpc_op as ldpc_op
from . import polar_op as polar_op
from . import stream_ops as stream_ops
