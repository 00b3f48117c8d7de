"""Encoding and decoding with NumPy arrays, without a framework."""

from .codec import Codec, encode_labels

__all__ = ["Codec", "encode_labels"]
