"""The designs of redundancy versions: freezing and extension."""
