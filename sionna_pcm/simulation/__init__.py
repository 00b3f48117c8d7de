"""How links are run and their results kept: Monte Carlo, the store, reports and plots."""
