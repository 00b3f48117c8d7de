"""Whether a file holds something that this package has stored, by its content."""

import zipfile
from contextlib import suppress

from .files import PathLike, read_json

SAVED_CODE = "a saved code"
# By the mark under "format".
_JSON_KINDS = {
    "sionna-pcm code": SAVED_CODE,
    "sionna-pcm stream code": SAVED_CODE,
    "sionna-pcm family": "a saved family",
    "sionna-pcm codebook": "a saved codebook",
    "sionna-pcm curves": "saved curves",
}
_START_BYTES = 200


def stored_kind(path: PathLike) -> str | None:
    """What the file is, in words, or None if it is nothing of ours."""
    if is_database(path):
        return "a result store"
    if zipfile.is_zipfile(path):
        with suppress(KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as model:
            return "a model with our layers" if b"sionna_pcm" in model.read("config.json") else None
    try:
        return _JSON_KINDS.get(read_json(path)["format"])
    except (ValueError, LookupError, TypeError):  # it may still be ours, but damaged or very large
        start = _start_of(path)
        return next((x for mark, x in _JSON_KINDS.items() if f'"{mark}"'.encode() in start), None)


def is_database(path: PathLike) -> bool:
    return _start_of(path).startswith(b"SQLite format 3\0")


def _start_of(path: PathLike) -> bytes:
    with open(path, "rb") as file:
        return file.read(_START_BYTES)
