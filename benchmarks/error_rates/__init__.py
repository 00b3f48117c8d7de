"""Studies of error rates and throughput."""
