"""What comes from outside: argument checks, safe reading and writing, users' arrays."""
