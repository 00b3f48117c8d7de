"""The versioned JSON envelope of a saved code."""

import hashlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

FORMAT = "sionna-pcm code"
VERSION = 1

PathLike = str | os.PathLike[str]


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def wrap(fields: dict[str, Any]) -> dict[str, Any]:
    return {"format": FORMAT, "version": VERSION, "sha256": digest(fields), **fields}


def unwrap(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"it lacks the mark 'format': {FORMAT!r}")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"it has format version {version}, newer than this release's {VERSION}; "
            "upgrade sionna-pcm"
        )
    fields = {key: document[key] for key in document.keys() - {"format", "version", "sha256"}}
    if version != VERSION or document.get("sha256") != digest(fields):
        raise ValueError("it is damaged: its content does not match its version and checksum")
    return fields


def write_text(path: PathLike, text: str) -> None:
    """Replace the file in one step, so that a failed write loses nothing."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path must be in an existing folder, got {os.fspath(path)!r}")
    if target.exists() and not target.is_file():
        target.write_text(text, encoding="utf-8")  # a pipe or device must not be replaced
        return
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
