"""Which Sionna is installed."""

import importlib
from contextlib import suppress
from typing import Any

_SUPPORTED = "Sionna 1.2.x (TensorFlow) or Sionna 2.x (PyTorch)"


def sionna_version() -> str:
    return importlib.import_module("sionna").__version__


def layer_package(needed_for: str) -> str:
    """The subpackage, "tf" or "torch", that suits the installed Sionna."""
    try:
        version = sionna_version()
    except (ModuleNotFoundError, AttributeError) as error:
        raise ImportError(
            f"{needed_for} needs {_SUPPORTED}, and neither is installed. Install sionna-pcm with "
            "its extra: 'sionna-pcm[tf]' or 'sionna-pcm[torch]'."
        ) from error
    if version.startswith("1.2."):
        return "tf"
    if version.startswith("2."):
        return "torch"
    raise ImportError(f"{needed_for} needs {_SUPPORTED}, got Sionna {version}")


def line_module(name: str, needed_for: str) -> Any:
    """Our module of this name for the installed Sionna."""
    return importlib.import_module(f".layers.{layer_package(needed_for)}.{name}", __package__)


def has_supported_sionna() -> bool:
    with suppress(ImportError):
        return bool(layer_package(""))
    return False
