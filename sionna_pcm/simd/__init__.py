"""SIMD vectors for Numba, and how kernels are compiled. Knows nothing of codes."""
