"""The saved form of a code."""
