"""The streams of a MIMO link as further levels: factorise, decode, cancel."""
