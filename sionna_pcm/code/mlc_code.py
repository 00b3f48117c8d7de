"""The code as a value: everything a transmitter and a receiver must agree on."""

import importlib
import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..constellations.points import (
    bit_interleaved_points,
    check_points,
    describe,
    labeled_points,
    refuse_coinciding,
)
from ..constellations.relabeling import label_permutation
from ..constellations.shapes import unit_energy
from ..inputs import checks
from ..inputs.digests import digest
from ..inputs.files import PathLike, read_json, write_file
from ..inputs.json_values import JsonDict
from .crc import check_crc_degree, crc_length
from .field_checks import (
    SCHEMES,
    check_interleaver,
    check_rate_matching,
    check_scrambling,
    position_sets,
    refuse_clashes,
    unmasked,
)
from .odd_positions import warn_of_odd_positions
from .parity_bits import ParityBits, check_parity_bits
from .precoder import check_precoder, warn_of_octal
from .rate_matching import RateMatching
from .retransmission import Extension, Retransmission, check_extension, check_retransmissions
from .shaping import Shaping, check_shaping
from .storage import envelope
from .storage.fields import block_from, blocks_from, definition

_NOTES = ("method", "channel", "design_esno_db", "reason")
_OF_ONE_BLOCK = (
    *("info_positions", "frozen_positions", "interleaver", "rate_matching", "retransmissions"),
    *("scrambling", "extension", "parities", "precoder", "input_order"),
)


class MLCPolarCode:
    """An immutable polar-coded modulation. `construct` designs one; this takes your own sets.

    Codes that send the same symbols are equal. A code is hashable and picklable.

    Parameters
    ----------
    info_positions : one sequence of ints per level
        The inputs of each level's polar transform that carry payload or CRC. BICM has one level.
        A 0/1 mask of the mother length will do too, with either value for the frozen bits.
        Sets that seem reversed, bit-reversed or in the wrong order of levels get a warning.
    num_symbols : int
        Symbols per block, 1 to 16,384.
    points : name, array or Sionna `Constellation`
        A name gets the set-partition labelling, or Gray for BICM. Points keep their order, and
        are copied and scaled to unit energy.
    crc_degree : as for `construct`
    interleaver : permutation, optional
        Symbol i of the block is symbol `interleaver[i]` of the code. For BICM it permutes the n
        coded bits.
    scheme : "mlc" or "bicm"
    precoder : int or list of taps, optional
        A polynomial of degree up to 16, such as 0o133, makes a PAC code. Payload, CRC and frozen
        zeros are convolved with it before the polar transform. Its highest bit, or first tap, has
        no delay. The convolution runs on through the levels, and skips what rate matching freezes.
    parities : dict, or one for each level, optional
        A frozen position, and the earlier ones of its level whose sum it is, such as {5: [3]}.
        At most 16 of these sums may be linearly independent.
    rate_matching, shaping, scrambling, retransmissions, extension, input_order, masked_bits
        Filled in by `construct` and `construct_control`.
    method, channel, design_esno_db, reason
        Likewise.

    Attributes
    ----------
    k, num_symbols : int
        Payload bits and symbols of one transmission, over all blocks.
    points : complex array [2^m], in label order
    scheme, crc_degree, info_positions, interleaver, precoder
        As above.
    rate_matching : for each level, its `mother_length` and `mode`
    shaping : None, or has `nu` and `positions`
    scrambling : None, or for each symbol a fixed label that is XORed onto its own
    parities : None, or has the `positions` of the parity bits, and the masks that define them
    input_order : None, or for each information position the bit of payload and CRC that it holds
    masked_bits : int
        So many of the CRC's last bits bear an unknown mask, and so check nothing.
    concatenated : bool
        Whether the `blocks` are sent one after another. Otherwise their symbols are mixed.
    method, channel, design_esno_db
        How the code was designed; None for your own sets.
    reason : str or None
        What `scheme="auto"` chose, and why.

    Examples
    --------
    >>> code = MLCPolarCode([[7], [3, 5, 6, 7]], 8, "qpsk", crc_degree=None)
    >>> code.k, code.n, code.level_sizes
    (5, 16, (1, 4))
    """

    k: int
    num_symbols: int
    points: np.ndarray
    scheme: str
    crc_degree: str | None
    info_positions: tuple[np.ndarray, ...]
    interleaver: np.ndarray | None
    rate_matching: tuple[RateMatching, ...]
    retransmissions: tuple[Retransmission, ...]
    extension: Extension | None
    shaping: Shaping | None
    scrambling: np.ndarray | None
    parities: ParityBits | None
    precoder: int | None
    input_order: np.ndarray | None
    masked_bits: int
    concatenated: bool
    method: str | None
    channel: str | None
    design_esno_db: float | None
    reason: str | None
    _blocks: tuple["MLCPolarCode", ...]

    def __init__(
        self,
        info_positions: Sequence[Any],
        num_symbols: int,
        points: Any,
        *,
        crc_degree: str | int | None = "CRC16",
        interleaver: Any = None,
        scheme: str = "mlc",
        precoder: int | Sequence[int] | None = None,
        rate_matching: Sequence[RateMatching] | None = None,
        shaping: Shaping | None = None,
        scrambling: Any = None,
        retransmissions: Sequence[Retransmission] = (),
        extension: Extension | None = None,
        parities: Any = None,
        input_order: Any = None,
        masked_bits: int = 0,
        method: str | None = None,
        channel: str | None = None,
        design_esno_db: float | None = None,
        reason: str | None = None,
    ) -> None:
        num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_BLOCK_SYMBOLS)
        crc_degree = check_crc_degree(crc_degree)
        scheme = checks.choice("scheme", scheme, SCHEMES)
        if isinstance(points, str):
            points = (
                labeled_points(points, "sp") if scheme == "mlc" else bit_interleaved_points(points)
            )
        points = check_points("points", points)
        if scheme == "mlc":
            refuse_coinciding("points", points)
        m = len(points).bit_length() - 1
        levels, length = (m, num_symbols) if scheme == "mlc" else (1, m * num_symbols)
        checks.integer("the coded bits of one level", length, 1, checks.MAX_BLOCK_BITS)
        unfrozen = info = position_sets("info_positions", unmasked(info_positions, length), levels)
        if shaping is None:
            points = unit_energy(points)
        else:  # shaped points are scaled so that the symbols sent have unit energy
            shaping = check_shaping(shaping, levels)
            both = map(np.concatenate, zip(info, shaping.positions, strict=True))
            unfrozen = position_sets("info_positions", list(both), levels)
        taken = unfrozen
        if parities is not None:
            parities = check_parity_bits(parities, info)
            both = map(np.concatenate, zip(unfrozen, parities.positions, strict=True))
            taken = position_sets("info_positions", list(both), levels)
        k = sum(map(len, info)) - crc_length(crc_degree)
        if k < 1:
            raise ValueError(
                f"info_positions must hold more than the CRC's {crc_length(crc_degree)} bits, "
                f"got {sum(map(len, info))}"
            )
        if design_esno_db is not None:
            design_esno_db = checks.real("design_esno_db", design_esno_db)
        vars(self).update(
            k=k,
            num_symbols=num_symbols,
            points=checks.read_only(points),
            scheme=scheme,
            crc_degree=crc_degree,
            info_positions=info,
            interleaver=check_interleaver(interleaver, length),
            rate_matching=check_rate_matching(rate_matching, unfrozen, taken, length),
            retransmissions=check_retransmissions(retransmissions, k),
            extension=extension and check_extension(extension, info, k, length),
            shaping=shaping,
            scrambling=check_scrambling(scrambling, length, levels),
            parities=parities,
            precoder=check_precoder(precoder),
            input_order=check_interleaver(input_order, sum(map(len, info)), "input_order"),
            masked_bits=checks.integer("masked_bits", masked_bits, 0, crc_length(crc_degree)),
            concatenated=False,
            method=method,
            channel=channel,
            design_esno_db=design_esno_db,
            reason=reason,
            _blocks=(),
        )
        refuse_clashes(vars(self))
        if rate_matching is None:  # designed and saved codes bring theirs
            warn_of_octal(precoder)
            warn_of_odd_positions(info_positions, unfrozen, self.rate_matching, points)

    @property
    def blocks(self) -> tuple["MLCPolarCode", ...]:
        """The codes of the blocks that a long code is segmented into; else just this code."""
        return self._blocks or (self,)

    @property
    def num_blocks(self) -> int:
        """How many blocks, each with its own CRC, share the symbols."""
        return len(self.blocks)

    @property
    def num_rvs(self) -> int:
        """How many redundancy versions there are."""
        block = self.blocks[0]
        return 1 + len(block.extension.interleavers if block.extension else block.retransmissions)

    @property
    def harq(self) -> str | None:
        """How the versions combine, "freezing" or "extension"; None if there is only one."""
        if self.num_rvs == 1:
            return None
        return "extension" if self.blocks[0].extension else "freezing"

    @property
    def num_bits_per_symbol(self) -> int:
        """m, the bits of a label."""
        return len(self.points).bit_length() - 1

    @property
    def n(self) -> int:
        """Coded bits of one transmission."""
        return self.num_bits_per_symbol * self.num_symbols

    @property
    def coderate(self) -> float:
        """k / n: the CRC counts as redundancy."""
        return self.k / self.n

    @property
    def level_sizes(self) -> tuple[int, ...]:
        """Payload and CRC bits on each level, summed over the blocks."""
        return _summed_sizes(block.info_positions for block in self.blocks)

    @property
    def shaping_sizes(self) -> tuple[int, ...]:
        """Shaping bits on each level, summed over the blocks."""
        shaped = [block.shaping.positions for block in self.blocks if block.shaping]
        return _summed_sizes(shaped) if shaped else (0,) * len(self.level_sizes)

    @property
    def parity_sizes(self) -> tuple[int, ...]:
        """Frozen inputs that `parities` sets on each level, summed over the blocks."""
        own = [block.parities.positions for block in self.blocks if block.parities]
        return _summed_sizes(own) if own else (0,) * len(self.level_sizes)

    @property
    def frozen_positions(self) -> tuple[np.ndarray, ...]:
        """Each level's `frozen_pos`, as Sionna's `PolarEncoder` and `PolarSCLDecoder` take it.

        Their `n` is the level's `rate_matching[level].mother_length`. Those blocks freeze to zero,
        so they give another code if this one has `parities` or a `precoder`.

        >>> MLCPolarCode([[7], [3, 5, 6, 7]], 8, "qpsk", crc_degree=None).frozen_positions[1]
        array([0, 1, 2, 4])
        """
        sets = [self.info_positions, *([self.shaping.positions] if self.shaping else [])]
        return tuple(
            np.setdiff1d(np.arange(matching.mother_length), np.concatenate(unfrozen))
            for matching, *unfrozen in zip(self.rate_matching, *sets, strict=True)
        )

    def label_permutation(self, constellation: Any) -> np.ndarray:
        """For each of the code's labels, the label that its point has in `constellation`.

        A code may relabel the points that it is given. If a demapper of yours keeps their order,
        the decoder takes `logits[..., permutation]`. A name stands for Sionna's Gray labels.

        >>> MLCPolarCode([[7], [3, 5, 6, 7]], 8, "4pam", crc_degree=None).label_permutation(
        ...     [-3, -1, 1, 3]
        ... )
        array([0, 2, 1, 3])
        """
        return label_permutation(self.points, constellation)

    def plot(self, path: PathLike | None = None, *, channel: Any = None) -> Any:
        """Draw the levels' capacities and rates, and the points with their probabilities.

        Saves the plot to `path` if given, and returns the figure. `channel` is as for `construct`,
        and is needed unless the code was designed for AWGN or i.i.d. fading.
        """
        # Looked up by name, since plots and capacities are built on this class.
        plots = importlib.import_module("sionna_pcm.simulation.plots.design_plot")
        return plots.plot_design(self, path, channel)

    def save(self, path: PathLike) -> None:
        """Write the code to `path` as versioned JSON, replacing the file in one step."""
        write_file(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "MLCPolarCode":
        """Read the file `path`, as `save` of this or an earlier release wrote it."""
        try:
            return cls.from_dict(read_json(path))
        except ValueError as error:
            raise ValueError(f"path must be a saved code, got {str(path)!r}: {error}") from None

    def to_dict(self) -> JsonDict:
        """What `save` writes, as plain Python values."""
        notes = {name: vars(self)[name] for name in _NOTES if name != "reason" or self.reason}
        return envelope.wrap(definition(self) | notes)

    @classmethod
    def from_dict(cls, document: JsonDict) -> "MLCPolarCode":
        """The code in `document`, a result of `to_dict`."""
        fields = envelope.unwrap(document)
        try:
            if "blocks" not in fields:
                return block_from(cls, fields)
            notes = {name: fields.get(name) for name in _NOTES}
            length = fields["num_symbols"] if fields.get("concatenated") else None
            return changed(joined(blocks_from(cls, fields), fields["k"], length), **notes)
        except (KeyError, TypeError) as error:
            raise ValueError(f"it is damaged: {error!r}") from None

    @cached_property
    def fingerprint(self) -> str:
        """A digest that equal codes share."""
        return digest(definition(self))

    if not TYPE_CHECKING:  # or type checkers would accept any attribute

        def __getattr__(self, name: str) -> Any:
            hint = f"; each of code.blocks has its own {name}" if name in _OF_ONE_BLOCK else ""
            raise AttributeError(f"this MLCPolarCode has no attribute {name!r}{hint}")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"MLCPolarCode is immutable, so {name!r} cannot be set")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"MLCPolarCode is immutable, so {name!r} cannot be deleted")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MLCPolarCode) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __reduce__(self) -> tuple[Any, ...]:
        return MLCPolarCode.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        constellation, labeling = describe(self.points)
        shown = {
            "k": self.k,
            "num_symbols": self.num_symbols,
            "constellation": constellation,
            "scheme": None if self.scheme == "mlc" else self.scheme,
            "labeling": None if constellation == "custom" else labeling,
            "crc_degree": self.crc_degree,
            "method": self.method,
            "channel": self.channel,
            "design_esno_db": self.design_esno_db and round(self.design_esno_db, 2),
            "level_sizes": self.level_sizes,
            "shaping_sizes": self.shaping and self.shaping_sizes,
            "parity_sizes": self.parity_sizes if any(self.parity_sizes) else None,
            "precoder": self.blocks[0].precoder,
            "masked_bits": self.masked_bits or None,
            "interleaved": None if self.blocks[0].interleaver is None else True,
            "num_blocks": self.num_blocks if self._blocks else None,
            "num_rvs": self.num_rvs if self.num_rvs > 1 else None,
            "harq": None if self.harq == "freezing" else self.harq,
        }
        fields = ", ".join(f"{key}={value!r}" for key, value in shown.items() if value is not None)
        return f"MLCPolarCode({fields})"


def check_code(code: object) -> MLCPolarCode:
    if not isinstance(code, MLCPolarCode):
        raise TypeError(f"code must be an MLCPolarCode, got {checks.show(code)}")
    return code


def changed(code: MLCPolarCode, **attributes: Any) -> MLCPolarCode:
    """A copy with these attributes, which are not checked."""
    copy = object.__new__(MLCPolarCode)
    vars(copy).update({n: x for n, x in vars(code).items() if n != "fingerprint"} | attributes)
    return copy


def joined(
    blocks: Sequence[MLCPolarCode], k: int, concatenated_to: int | None = None
) -> MLCPolarCode:
    """One code of `k` payload bits from blocks that share their points.

    With `concatenated_to` they follow one another, and label 0 fills up to so many symbols.
    """
    first = blocks[0]
    num_symbols = sum(block.num_symbols for block in blocks)
    if concatenated_to is not None:
        most = num_symbols + len(blocks) - 1
        num_symbols = checks.integer("num_symbols", concatenated_to, num_symbols, most)
    whole = changed(
        first,
        k=checks.integer("k", k, 1, sum(block.k for block in blocks)),
        num_symbols=checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS),
        shaping=first.shaping and first.shaping._replace(positions=()),
        concatenated=concatenated_to is not None,
        _blocks=tuple(blocks),
    )
    for name in _OF_ONE_BLOCK:
        vars(whole).pop(name, None)
    return whole


def _summed_sizes(blocks: Iterable[Sequence[np.ndarray]]) -> tuple[int, ...]:
    return tuple(sum(map(len, level)) for level in zip(*blocks, strict=True))
