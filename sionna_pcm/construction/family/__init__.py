"""A code for every block: its bands, its rate filling, and what its payloads need."""
