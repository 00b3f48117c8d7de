"""A few of a family's codes, each named by one number."""

import json
import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.cluster.vq import vq

from ...code.storage.envelope import DAMAGED, readable_version
from ...inputs import checks
from ...inputs.digests import digest
from ...inputs.files import PathLike, read_json, write_file
from .arguments import checked_blocks, checked_payloads
from .typical_fades import clusters, evened, means, typical_fades

FORMAT, VERSION = "sionna-pcm codebook", 1
_MOST_SPLIT_BITS, _MOST_ROWS, _MOST_PAYLOADS = 10, 1 << 16, 1024
# A bit costs a block of N symbols about 4.5 / N dB. It gains as much at N / 18 splits. Longer
# blocks need yet more, since their own scatter no longer hides a poor split.
_SYMBOLS_A_SPLIT, _LONG = 18, 1000
_FEWEST_FADES, _FADES_A_SPLIT = 1024, 4
# On the evened scale: a decibel, and the overload that goes unnoticed, at N = 1 and in any case.
_ONE_DB, _BLUR, _TOLERATED, _MOST_RETRIES = 0.07, 0.8, 0.005, 8


class Codebook:
    """A table of level sizes that both ends of a link hold, so that a row's number names a code.

    `CodeFamily.codebook` makes one. It has a few splits among the levels for each payload.

    Attributes
    ----------
    family : CodeFamily
    sizes : int32 [count, m]
        Ascending in payload. Row 0 sends nothing.
    num_bits : int
        Of a row's number.

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> codebook = pcm.CodeFamily(128, "16qam").codebook([100, 200, 300], split_bits=2)
    >>> rows = codebook.choose([[4.0, 4.0], [0.5, 30.0]], k=200)
    >>> codebook.num_bits, codebook.family.payload(codebook.sizes[rows]).tolist()
    (4, [200, 200])
    """

    _kind_of_family: Any  # `CodeFamily`, which imports this module

    def __init__(self, family: Any, sizes: np.ndarray) -> None:
        self.family, self.sizes = family, checks.read_only(family.check_sizes(sizes))
        self.num_bits = (len(sizes) - 1).bit_length()
        k = family.payloads(self.sizes)
        self._payloads, firsts = np.unique(k, return_index=True)
        self._firsts = np.r_[firsts, len(k)]

    def choose(self, sinr: Any, k: Any = None, *, margin_db: Any = 0) -> np.ndarray:
        """The row that suits each block.

        Parameters
        ----------
        sinr, k, margin_db : as for `CodeFamily.fill`
            `k` must be among the codebook's payloads, or 0. Without it, a block whose fades are
            unlike any that the table foresees gets a smaller payload than `fill` would give it.

        Returns
        -------
        rows : int32 [...]
            `sizes[rows]` names the codes.
        """
        samples, given, margins, batch = checked_blocks(sinr, k, margin_db, self.family)
        if (wrong := ~np.isin(given, self._payloads)).any():
            raise ValueError(
                f"k must be among the codebook's payloads {checks.show(self._payloads.tolist())}, "
                f"got {given[wrong][0]}"
            )
        if k is not None:
            rows = self._nearest(self.family.fill(samples, given, margin_db=margins))[0]
            return rows.reshape(batch)
        rows, paid_db = np.zeros(len(margins), np.int32), np.zeros(len(margins))
        left: Any = slice(None)
        for _ in range(_MOST_RETRIES):
            own_db = (margins + paid_db)[left].clip(max=100)
            exact = self.family.fill(samples[left], margin_db=own_db, payloads=self._payloads[1:])
            rows[left], overload_db = self._nearest(exact)
            is_short = overload_db > paid_db[left]
            if not (left := np.arange(len(rows))[left][is_short]).size:
                break
            paid_db[left] = overload_db[is_short] + 0.25
        return rows.reshape(batch)

    def _nearest(self, exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the same payloads, and by how many dB each overloads its worst level."""
        length, table = self.family.num_symbols, self._evened
        numbers = np.searchsorted(self._payloads, self.family.payloads(exact))
        wanted, rows = evened(exact, length), np.zeros(len(exact), np.int32)
        for number in np.unique(numbers).tolist():
            own, (first, end) = numbers == number, self._firsts[number : number + 2]
            rows[own] = first + vq(wanted[own], table[first:end], check_finite=False)[0]
        overload = (table[rows] - evened((exact + 1).clip(max=length), length)).max(axis=1)
        blur = _BLUR / math.sqrt(length / self.family.num_blocks) + _TOLERATED
        return rows, (overload - blur) / _ONE_DB

    @cached_property
    def _evened(self) -> np.ndarray:
        return evened(self.sizes, self.family.num_symbols)

    def save(self, path: PathLike) -> None:
        """Write the codebook and its family to `path`, as versioned JSON."""
        rows = [" ".join(map(str, row)) for row in self.sizes.tolist()]
        fields = {"family": self.family.to_dict(), "sizes": rows}
        document = {"format": FORMAT, "version": VERSION, "sha256": digest(fields), **fields}
        write_file(path, json.dumps(document) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Codebook":
        """Read the file `path`, as `save` wrote it."""
        try:
            version = readable_version(saved := read_json(path), FORMAT, VERSION)
            fields = {name: saved.get(name) for name in ("family", "sizes")}
            if version != VERSION or digest(fields) != saved.get("sha256"):
                raise ValueError(DAMAGED)
            sizes = np.array([row.split() for row in saved["sizes"]], np.int32)
            return cls(cls._kind_of_family.from_dict(saved["family"]), sizes)
        except ValueError as error:
            raise ValueError(f"path must be a saved codebook, got {str(path)!r}: {error}") from None

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Codebook)
            and self.family == other.family
            and np.array_equal(self.sizes, other.sizes)
        )

    def __hash__(self) -> int:
        return hash((self.family, self.sizes.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Codebook, (self.family, self.sizes)

    def __repr__(self) -> str:
        return (
            f"Codebook({len(self.sizes)} rows in {self.num_bits} bits, for "
            f"{len(self._payloads) - 1} payloads on {self.family.num_symbols} symbols)"
        )


def design_codebook(family: Any, payloads: Any, split_bits: Any) -> Codebook:
    if (allowed := checked_payloads(payloads, family)) is None or len(allowed) > _MOST_PAYLOADS:
        got = payloads if allowed is None else f"{len(allowed)} of them"
        raise ValueError(f"payloads must be 1 to {_MOST_PAYLOADS} sizes, got {got}")
    most_bits = min((_MOST_ROWS // len(allowed)).bit_length() - 1, _MOST_SPLIT_BITS)
    if isinstance(split_bits, str):
        checks.choice("split_bits", split_bits, ("auto",))
        splits = family.num_symbols / _SYMBOLS_A_SPLIT * max(family.num_symbols / _LONG, 1)
        split_bits = int(np.clip(round(math.log2(splits)), 0, most_bits))
    count = 1 << checks.integer("split_bits", split_bits, 0, most_bits)
    fades = typical_fades(family.num_symbols, max(_FEWEST_FADES, _FADES_A_SPLIT * count))
    table = [np.zeros((1, family.num_bits_per_symbol), np.int32)]
    for k in allowed.tolist():
        exact = family._sizes(fades, np.full(len(fades), k))
        centres = means(exact, clusters(evened(exact, family.num_symbols), count))
        table.append(np.unique(_rounded(centres, k + family.crc_bits), axis=0))
    return Codebook(family, np.concatenate(table))


def _rounded(sizes: np.ndarray, total: int) -> np.ndarray:
    """By largest remainders, so that every row keeps its `total`."""
    whole = np.floor(sizes + 1e-9).astype(np.int32)
    places = np.argsort(np.argsort((whole - sizes).round(9), axis=1, kind="stable"), axis=1)
    return whole + (places < total - whole.sum(axis=1, keepdims=True))
