"""Numba kernels, and the framework-free `Codec` on top of them."""
