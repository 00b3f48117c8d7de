"""A codec or a designer as a tensor, which means the same in every process."""

import json
import uuid
import weakref
from functools import lru_cache
from typing import Any

import torch

from ..code.mlc_code import MLCPolarCode
from ..construction.designer import Designer
from ..kernels.codec import Codec

_living: weakref.WeakValueDictionary[bytes, Any] = weakref.WeakValueDictionary()


class Handle:
    """Describes `owner` in JSON. A copy or an unpickled handle registers again."""

    def __init__(self, owner: Codec | Designer) -> None:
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


def _describe(owner: Codec | Designer) -> dict[str, Any]:
    if isinstance(owner, Codec):
        return {"code": owner.code.to_dict(), "codec": [owner.list_size, owner.adaptive]}
    try:
        return {"design": owner.to_dict()}
    except TypeError:
        return {"local": uuid.uuid4().hex}


@lru_cache(maxsize=32)
def _rebuild(text: bytes) -> Codec | Designer:
    saved = json.loads(text)
    if "codec" in saved:
        return Codec(MLCPolarCode.from_dict(saved["code"]), *saved["codec"])
    if "design" in saved:
        return Designer(**Designer.arguments_from_dict(saved["design"]))
    raise ValueError("channel must not be a callable in an exported layer; pass its SINR samples")
