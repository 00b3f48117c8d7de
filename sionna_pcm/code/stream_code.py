"""One code for each stream of a MIMO link, as a value."""

import importlib
import json
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..constellations.points import describe
from ..inputs import checks
from ..inputs.digests import digest
from ..inputs.files import PathLike, read_json, write_file
from ..inputs.json_values import JsonDict
from .mlc_code import MLCPolarCode
from .placement import Placement
from .storage import envelope

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "sionna-pcm stream code"
_VERSION = 1


class StreamCode:
    """An immutable code for several streams. `construct_streams` designs one; this takes your own.

    The payload is cut into the streams' own, in their order. The receiver decodes the first stream,
    takes it out of the received signal, and goes on to the next.

    Parameters
    ----------
    codes : 1 to 12 of `MLCPolarCode` or None
        In the order of decoding, all of one `num_symbols`. None leaves a stream empty.
    cycling : bool
        Move the streams on by one antenna from vector to vector, so that each meets all antennas.
        The power of empty streams then goes to the others. Without cycling, stream s is sent on
        antenna s, and the antenna of an empty stream is silent.
    reason : str, optional
        Filled in by `construct_streams`.

    Attributes
    ----------
    codes : tuple
    cycling : bool
    k, num_symbols, num_streams : int
        The payload bits of all streams, the vectors of a block, and the length of a vector.
    reason : str or None
        What the design expects.

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> code = StreamCode([pcm.construct(k, 64, "16qam") for k in (80, 140)])
    >>> code.k, code.num_streams
    (220, 2)
    """

    codes: tuple[MLCPolarCode | None, ...]
    cycling: bool
    k: int
    num_symbols: int
    num_streams: int
    reason: str | None

    def __init__(
        self,
        codes: Sequence[MLCPolarCode | None],
        cycling: bool = True,
        *,
        reason: str | None = None,
    ) -> None:
        is_list = isinstance(codes, Sequence)
        if not is_list or not all(isinstance(code, MLCPolarCode | None) for code in codes):
            raise TypeError(
                f"codes must be a list of MLCPolarCode or None, got {checks.show(codes)}"
            )
        checks.integer("len(codes)", len(codes), 1, checks.MAX_STREAMS)
        lengths = [code.num_symbols for code in codes if code]
        if len(set(lengths)) != 1:
            raise ValueError(
                f"codes must hold at least one code, all of one num_symbols, got {lengths}"
            )
        vars(self).update(
            codes=tuple(codes),
            cycling=checks.flag("cycling", cycling),
            k=sum(code.k for code in codes if code),
            num_symbols=lengths[0],
            num_streams=len(codes),
            reason=reason,
        )

    @property
    def _sent_codes(self) -> list[MLCPolarCode]:
        return [code for code in self.codes if code]

    @cached_property
    def _placement(self) -> Placement:
        active = tuple(stream for stream, code in enumerate(self.codes) if code)
        return Placement(self.num_streams, active, self.num_symbols, self.cycling)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw what each level of each stream carries. Saves it to `path`, if that is given."""
        # Looked up by name, since plots are built on this class.
        plots = importlib.import_module("sionna_pcm.simulation.plots.design_plot")
        return plots.plot_streams(self, path)

    def save(self, path: PathLike) -> None:
        """Write the code to `path` as versioned JSON, replacing the file in one step."""
        write_file(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "StreamCode":
        """Read the file `path`, as `save` wrote it."""
        try:
            return cls.from_dict(read_json(path))
        except ValueError as error:
            raise ValueError(
                f"path must be a saved stream code, got {str(path)!r}: {error}"
            ) from None

    def to_dict(self) -> JsonDict:
        """What `save` writes, as plain Python values."""
        return {
            "format": FORMAT,
            "version": _VERSION,
            "sha256": self.fingerprint,
            "cycling": self.cycling,
            "reason": self.reason,
            "codes": [code and code.to_dict() for code in self.codes],
        }

    @classmethod
    def from_dict(cls, document: JsonDict) -> "StreamCode":
        """The code in `document`, a result of `to_dict`."""
        version = envelope.readable_version(document, FORMAT, _VERSION)
        try:
            codes = [saved and MLCPolarCode.from_dict(saved) for saved in document["codes"]]
            code = cls(codes, document["cycling"], reason=document.get("reason"))
        except (KeyError, TypeError) as error:
            raise ValueError(f"it is damaged: {error!r}") from None
        if version != _VERSION or code.fingerprint != document.get("sha256"):
            raise ValueError(envelope.DAMAGED)
        return code

    @cached_property
    def fingerprint(self) -> str:
        """A digest that equal codes share."""
        return digest([self.cycling, [code and code.fingerprint for code in self.codes]])

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"StreamCode is immutable, so {name!r} cannot be set")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"StreamCode is immutable, so {name!r} cannot be deleted")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StreamCode) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __reduce__(self) -> tuple[Any, ...]:
        return StreamCode.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        payloads = tuple(code.k if code else 0 for code in self.codes)
        return (
            f"StreamCode(k={self.k}, num_symbols={self.num_symbols}, "
            f"num_streams={self.num_streams}, cycling={self.cycling}, payloads={payloads})"
        )

    def __str__(self) -> str:
        lines = [f"  stream {stream}: {_in_words(code)}" for stream, code in enumerate(self.codes)]
        return "\n".join([repr(self), *lines])


def kind_in_words(code: MLCPolarCode) -> str:
    """Such as "shaped MLC on 64qam"."""
    return f"{'shaped ' * bool(code.shaping)}{code.scheme.upper()} on {describe(code.points)[0]}"


def _in_words(code: MLCPolarCode | None) -> str:
    if code is None:
        return "empty"
    rate = f"{code.k / code.num_symbols:.2f} bits a symbol"
    return f"k={code.k}, {rate}, {kind_in_words(code)}, level_sizes={code.level_sizes}"
