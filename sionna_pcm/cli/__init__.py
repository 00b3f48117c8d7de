"""The `sionna-pcm` command."""
