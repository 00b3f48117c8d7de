"""What sends and decodes blocks in order to choose."""
