"""Stand-ins for Sionna's own 5G blocks."""
