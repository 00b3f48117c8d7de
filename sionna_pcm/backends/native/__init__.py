"""The encoder and the list decoder as Numba kernels."""
