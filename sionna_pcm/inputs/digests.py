"""Checksums of JSON values, and of this package's own source."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


@cache
def package_digest() -> str:
    """The same on every system, and empty for an install without source files."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"), key=lambda path: path.parts)
    content = b"".join(path.read_bytes().replace(b"\r", b"") for path in sources)
    return hashlib.sha256(content).hexdigest() if sources else ""
