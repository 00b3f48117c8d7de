"""Keras layers for Sionna 1.2."""
