"""Lets `keras.models.load_model` find our layers after a bare `import sionna_pcm`.

The layers register themselves when first imported, but importing them takes TensorFlow. Until
then, stand-ins hold their places.
"""

import contextlib
import importlib
from collections.abc import Sequence
from typing import Any

from ..inputs.json_values import JsonDict


class _StandIn:
    def __init__(self, name: str) -> None:
        self._name = name

    def from_config(self, config: JsonDict) -> Any:
        return getattr(importlib.import_module("sionna_pcm"), self._name).from_config(config)


def announce_layers(names: Sequence[str]) -> None:
    """Register the stand-ins as soon as Keras is imported, be that before or after us."""

    def register(keras: Any) -> None:
        with contextlib.suppress(AttributeError):  # a Keras too old for our layers
            for name in names:
                keras.saving.get_custom_objects().setdefault(f"sionna_pcm>{name}", _StandIn(name))

    with contextlib.suppress(ImportError):  # TensorFlow requires wrapt, so it is absent too
        import wrapt

        wrapt.register_post_import_hook(register, "keras")
