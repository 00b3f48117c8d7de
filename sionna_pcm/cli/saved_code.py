"""The file that `--code` names."""

import argparse
from typing import TypeVar

from ..code.mlc_code import MLCPolarCode
from ..code.stream_code import FORMAT, StreamCode
from ..inputs.files import read_json
from ..inputs.json_values import JsonDict

Code = TypeVar("Code", MLCPolarCode, StreamCode)


def is_stream_code(options: argparse.Namespace) -> bool:
    if vars(options).get("code") is None:
        return False
    document = _document(options)
    return isinstance(document, dict) and document.get("format") == FORMAT


def saved_code(options: argparse.Namespace, kind: type[Code]) -> Code:
    document = _document(options)
    try:
        return kind.from_dict(document)
    except ValueError as error:
        raise _refusal(options, error) from None


def _document(options: argparse.Namespace) -> JsonDict:
    """It is read only once, since it may come through a pipe."""
    if "code_document" not in options:
        try:
            options.code_document = read_json(options.code)
        except ValueError as error:
            raise _refusal(options, error) from None
    return options.code_document


def _refusal(options: argparse.Namespace, error: ValueError) -> ValueError:
    return ValueError(f"--code must be a saved code, got {options.code!r}: {error}")
