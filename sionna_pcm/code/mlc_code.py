"""The code as a value: everything a transmitter and a receiver must agree on."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from . import checks, code_file
from .constellations import check_points, describe, labeled_points, unit_energy
from .crc import check_crc_degree, crc_length
from .files import PathLike, read_json, write_file
from .rate_matching import RateMatching


class Shaping(NamedTuple):
    """The target distribution exp(-nu |x|^2) and the bits that the encoder spends on it."""

    nu: float
    positions: tuple[np.ndarray, ...]
    list_size: int


class MLCPolarCode:
    """An immutable multilevel polar code. `construct` designs one; this takes your own sets.

    Parameters
    ----------
    info_positions : one sequence of ints per level
        The inputs of each level's polar transform that carry payload or CRC.
    num_symbols : int
        Symbols per block, 1 to 16,384.
    points : name, array or Sionna `Constellation`
        A name gets the set-partition labelling. Points keep their order, and are copied and
        scaled to unit energy.
    crc_degree : str or None
    interleaver : permutation of the symbols, optional
        Symbol i of the block is symbol `interleaver[i]` of the code.
    rate_matching, shaping, method, channel, design_esno_db
        Filled in by `construct`. The last three only describe the design: codes that send the
        same symbols compare equal.

    >>> code = MLCPolarCode([[7], [3, 5, 6, 7]], 8, "qpsk", crc_degree=None)
    >>> code.k, code.n, code.level_sizes
    (5, 16, (1, 4))
    """

    k: int
    num_symbols: int
    points: np.ndarray
    info_positions: tuple[np.ndarray, ...]
    crc_degree: str | None
    interleaver: np.ndarray | None
    rate_matching: tuple[RateMatching, ...]
    shaping: Shaping | None
    method: str | None
    channel: str | None
    design_esno_db: float | None

    def __init__(
        self,
        info_positions: Sequence[Any],
        num_symbols: int,
        points: Any,
        *,
        crc_degree: str | None = "CRC16",
        interleaver: Any = None,
        rate_matching: Sequence[RateMatching] | None = None,
        shaping: Shaping | None = None,
        method: str | None = None,
        channel: str | None = None,
        design_esno_db: float | None = None,
    ) -> None:
        num_symbols = checks.integer("num_symbols", num_symbols, 1, checks.MAX_NUM_SYMBOLS)
        crc_degree = check_crc_degree(crc_degree)
        points = labeled_points(points, "sp") if isinstance(points, str) else points
        points = check_points("points", points)
        m = len(points).bit_length() - 1
        unfrozen = info = _position_sets("info_positions", info_positions, m)
        if shaping is None:
            points = unit_energy(points)
        else:  # shaped points are scaled so that the symbols sent have unit energy
            shaping = _check_shaping(shaping, m)
            pairs = zip(info, shaping.positions, strict=True)
            unfrozen = _position_sets("info_positions", [np.concatenate(p) for p in pairs], m)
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
            info_positions=info,
            crc_degree=crc_degree,
            interleaver=_check_interleaver(interleaver, num_symbols),
            rate_matching=_check_rate_matching(rate_matching, unfrozen, num_symbols),
            shaping=shaping,
            method=method,
            channel=channel,
            design_esno_db=design_esno_db,
        )

    @property
    def num_bits_per_symbol(self) -> int:
        return len(self.info_positions)

    @property
    def n(self) -> int:
        """Coded bits per block."""
        return self.num_bits_per_symbol * self.num_symbols

    @property
    def coderate(self) -> float:
        """k / n: the CRC counts as redundancy."""
        return self.k / self.n

    @property
    def level_sizes(self) -> tuple[int, ...]:
        """Payload and CRC bits on each level."""
        return tuple(map(len, self.info_positions))

    @property
    def shaping_sizes(self) -> tuple[int, ...]:
        """Shaping bits on each level."""
        if self.shaping is None:
            return (0,) * self.num_bits_per_symbol
        return tuple(map(len, self.shaping.positions))

    def save(self, path: PathLike) -> None:
        """Write the code as versioned JSON."""
        write_file(path, json.dumps(self.to_dict()) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "MLCPolarCode":
        """Read a file written by `save`."""
        try:
            return cls.from_dict(read_json(path))
        except ValueError as error:
            raise ValueError(f"path must be a saved code, got {str(path)!r}: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes, as plain Python values."""
        design = {name: vars(self)[name] for name in ("method", "channel", "design_esno_db")}
        return code_file.wrap(self._definition() | design)

    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> "MLCPolarCode":
        """The inverse of `to_dict`."""
        fields = code_file.unwrap(document)
        try:
            fields["points"] = [complex(*point) for point in fields["points"]]
            fields["shaping"] = fields["shaping"] and Shaping(**fields["shaping"])
            fields["rate_matching"] = [
                RateMatching(fields["num_symbols"], *level) for level in fields["rate_matching"]
            ]
            return cls(**fields)
        except (KeyError, TypeError) as error:
            raise ValueError(f"it is damaged: {error!r}") from None

    @cached_property
    def fingerprint(self) -> str:
        """A digest that equal codes share."""
        return code_file.digest(self._definition())

    def _definition(self) -> dict[str, Any]:
        shaping = self.shaping and self.shaping._asdict() | {
            "positions": [level.tolist() for level in self.shaping.positions]
        }
        return {
            "num_symbols": self.num_symbols,
            "crc_degree": self.crc_degree,
            "points": [[point.real + 0.0, point.imag + 0.0] for point in self.points.tolist()],
            "info_positions": [level.tolist() for level in self.info_positions],
            "rate_matching": [[level.mother_length, level.mode] for level in self.rate_matching],
            "interleaver": None if self.interleaver is None else self.interleaver.tolist(),
            "shaping": shaping,
        }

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
            "labeling": None if constellation == "custom" else labeling,
            "crc_degree": self.crc_degree,
            "method": self.method,
            "channel": self.channel,
            "design_esno_db": self.design_esno_db and round(self.design_esno_db, 2),
            "level_sizes": self.level_sizes,
            "shaping_sizes": self.shaping and self.shaping_sizes,
            "interleaved": None if self.interleaver is None else True,
        }
        fields = ", ".join(f"{key}={value!r}" for key, value in shown.items() if value is not None)
        return f"MLCPolarCode({fields})"


def check_code(code: Any) -> MLCPolarCode:
    if not isinstance(code, MLCPolarCode):
        raise TypeError(f"code must be an MLCPolarCode, got {checks.show(code)}")
    return code


def _position_sets(name: str, sets: Sequence[Any], m: int) -> tuple[np.ndarray, ...]:
    if not hasattr(sets, "__len__") or len(sets) != m:
        raise ValueError(
            f"{name} must hold one set for each of {m} levels, got {checks.show(sets)}"
        )
    levels = tuple(np.sort(checks.integers(f"{name}[{j}]", level)) for j, level in enumerate(sets))
    for j, level in enumerate(levels):
        repeated = level[1:][level[1:] == level[:-1]]
        if repeated.size:
            raise ValueError(f"{name}[{j}] must hold each position once, got {repeated[0]} twice")
    return tuple(map(checks.read_only, levels))


def _check_shaping(shaping: Shaping, m: int) -> Shaping:
    return Shaping(
        checks.real("shaping.nu", shaping.nu, 0, 1000),
        _position_sets("shaping.positions", shaping.positions, m),
        checks.integer("shaping.list_size", shaping.list_size, 1, checks.MAX_LIST_SIZE),
    )


def _check_interleaver(interleaver: Any, num_symbols: int) -> np.ndarray | None:
    if interleaver is None:
        return None
    order = checks.integers("interleaver", interleaver)
    if not np.array_equal(np.sort(order), np.arange(num_symbols)):
        raise ValueError(
            f"interleaver must be a permutation of 0..{num_symbols - 1}, "
            f"got {checks.show(order.tolist())}"
        )
    return checks.read_only(order)


def _check_rate_matching(
    given: Sequence[RateMatching] | None, unfrozen: Sequence[np.ndarray], num_symbols: int
) -> tuple[RateMatching, ...]:
    if given is None:
        given = [RateMatching.for_level(len(level), num_symbols) for level in unfrozen]
    if [getattr(level, "num_symbols", None) for level in given] != [num_symbols] * len(unfrozen):
        raise ValueError(
            f"rate_matching must fit every level to {num_symbols} symbols, got {given}"
        )
    for j, (matching, positions) in enumerate(zip(given, unfrozen, strict=True)):
        if len(positions) > num_symbols:
            raise ValueError(
                f"info_positions[{j}] must hold at most num_symbols={num_symbols} positions, "
                f"got {len(positions)}"
            )
        wrong = positions[(positions < 0) | (positions >= matching.mother_length)]
        rule = f"lie in 0..{matching.mother_length - 1}"
        if not wrong.size and matching.mode != "plain":
            wrong = positions[~matching.usable()[positions]]
            rule = f"avoid the positions frozen by rate matching ({matching.mode})"
        if wrong.size:
            raise ValueError(f"info_positions[{j}] must {rule}, got {wrong[0]}")
    return tuple(given)
