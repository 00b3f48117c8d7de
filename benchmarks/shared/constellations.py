"""Named constellations, and some that a user would give as points."""

import numpy as np

import sionna_pcm as pcm

_AXIS = np.array([-3.3, -1, 1, 3.3])
CONSTELLATIONS = {
    **{f"{order}qam": f"{order}qam" for order in (8, 16, 32, 64, 128, 256, 1024)},
    **{name: name for name in ("bpsk", "qpsk", "4pam", "8pam", "8psk", "16psk")},
    "uneven grid": (_AXIS[:, None] + 1j * _AXIS).ravel(),
    "typed 16qam": pcm.construct(1, 16, "16qam").points.round(4),
    "16apsk": np.r_[
        np.exp(0.5j * np.pi * np.arange(4)), 2.7 * np.exp(1j * np.pi * np.arange(12) / 6)
    ],
}
