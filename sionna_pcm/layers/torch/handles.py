"""A codec, a designer or a family as a tensor, which means the same in every process."""

import json
import uuid
import weakref
from functools import lru_cache
from typing import Any

import torch

from ...codec import Codec
from ...construction.designer import Designer
from ...construction.family.code_family import CodeFamily
from ...inputs.json_values import JsonDict
from ..settings import code_as_dict, code_from_dict

_living: weakref.WeakValueDictionary[bytes, Any] = weakref.WeakValueDictionary()


class Handle:
    """Describes `owner` in JSON. A copy or an unpickled handle registers again."""

    def __init__(self, owner: Codec | Designer | CodeFamily) -> None:
        text = json.dumps(_describe(owner)).encode()
        self._owner = _living.setdefault(text, owner)
        self.tensor = torch.frombuffer(bytearray(text), dtype=torch.uint8)

    def __reduce__(self) -> tuple[Any, ...]:
        return Handle, (self._owner,)


def owner_of(handle: torch.Tensor) -> Any:
    if handle.dtype != torch.uint8:
        raise ValueError(
            "this program was exported by sionna-pcm 0.1 without its code: export it again"
        )
    text = handle.cpu().numpy().tobytes()
    return _living.get(text) or _rebuild(text)


def _describe(owner: Codec | Designer | CodeFamily) -> JsonDict:
    if isinstance(owner, Codec):
        options = {"codec": [owner.list_size, owner.adaptive], "arithmetic": owner.arithmetic}
        return {"code": code_as_dict(owner.code), **options, **_subclass(owner.code)}
    if isinstance(owner, CodeFamily):
        return {"family": code_as_dict(owner), **_subclass(owner)}
    try:
        return {"design": owner.to_dict()}
    except TypeError:
        return {"local": uuid.uuid4().hex}


def _subclass(code: object) -> JsonDict:
    """A family's saved form lacks the methods that a user has replaced."""
    if isinstance(code, CodeFamily) and code._key.is_users:
        return {"subclass": code.fingerprint}
    return {}


@lru_cache(maxsize=32)
def _rebuild(text: bytes) -> Codec | Designer | CodeFamily:
    saved = json.loads(text)
    if "subclass" in saved:
        raise ValueError("code must be a plain CodeFamily in an exported layer, got a subclass")
    if "codec" in saved:
        arithmetic = saved.get("arithmetic", "auto")
        return Codec(code_from_dict(saved["code"]), *saved["codec"], arithmetic=arithmetic)
    if "family" in saved:
        return code_from_dict(saved["family"])
    if "design" in saved:
        return Designer(**Designer.arguments_from_dict(saved["design"]))
    raise ValueError("channel must not be a callable in an exported layer; pass its SINR samples")
