"""What a code is: the value object, constellations, CRC, sequences and rate matching."""
