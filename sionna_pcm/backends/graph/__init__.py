"""The encoder and the graph decoder, written once against a small set of tensor operations."""
