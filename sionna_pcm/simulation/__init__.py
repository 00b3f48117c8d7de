"""Links, Monte Carlo, the result store, link adaptation and plots."""
