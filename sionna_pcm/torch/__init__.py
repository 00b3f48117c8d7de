"""Blocks for Sionna 2."""
