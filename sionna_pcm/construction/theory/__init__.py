"""Capacities, dispersions, rate filling, the Gaussian approximation and estimates."""
