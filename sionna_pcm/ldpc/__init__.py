"""5G's LDPC code: its graphs, an encoder, a decoder and the rate matching of one block."""
