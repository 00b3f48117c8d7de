"""Rate filling across the streams of a MIMO link."""
