"""5G LDPC on the streams of a slot, behind Sionna's detectors or cancelled as ours are."""
