"""Blocks for Sionna 2. Importing this package registers their operators with PyTorch."""

from . import custom_ops as custom_ops
from . import polar_op as polar_op
