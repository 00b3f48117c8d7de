"""Importing this registers the layers' operators with PyTorch, which exported programs need."""

from .layers import torch as _operators  # noqa: F401
