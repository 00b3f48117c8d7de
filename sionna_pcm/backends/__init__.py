"""Encoders and list decoders of one block: in Numba kernels, and in tensor operations."""
