"""Plots of curves and of designs, and the style that they share."""
