"""Keeps a mapper's constellation equal to the code's, which the decoder uses."""

from typing import Any

_FIXED = ("points", "normalize", "center")


class FixedPoints:
    """Mixed into Sionna's `Constellation`."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._is_fixed = True

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _FIXED and getattr(self, "_is_fixed", False):
            raise AttributeError(
                f"constellation.{name} must stay as in the code, which the decoder reads too, "
                "got a new value: make new layers from construct(k, num_symbols, points, "
                "labeling='keep')"
            )
        super().__setattr__(name, value)
