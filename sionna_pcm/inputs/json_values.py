"""The type of what is written as JSON: settings, descriptions and saved documents."""

from typing import Any

JsonDict = dict[str, Any]
