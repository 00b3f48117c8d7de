"""Numba kernels, and the framework-free `Codec` on top of them."""

from ..progress import announce_compiling
from .vectors import on_compile

on_compile.append(announce_compiling)
