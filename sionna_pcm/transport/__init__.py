"""Whole codes from blocks, for every back end: shaping, segments, versions and soft output."""
