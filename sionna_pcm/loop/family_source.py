"""A loop's codes from a family, filled for each slot."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..backends.native.arithmetic import arithmetic_settings
from ..codec import Codec
from ..construction.family.arguments import checked_payloads
from ..construction.family.code_family import Codebook, CodeFamily
from ..construction.mcs import mcs_table
from ..identity.subclasses import Changes
from ..identity.user_code import Keyed
from ..inputs.digests import digest
from ..inputs.json_values import JsonDict
from ..transport.failure_watch import unwatched
from .parts import Choice, Codes


class FamilySource(Codes):
    """If it `is_named`, it keeps to a codebook, and payloads pay for the bits of their splits."""

    follows_fades = True

    def __init__(self, codec: Codec, payloads: ArrayLike | None, is_named: bool) -> None:
        self.codec = codec
        self.family: CodeFamily = codec.code
        self.num_symbols = self.family.num_symbols
        self.max_k = self.family.max_k
        self.label = f"{'Shaped MLC' if self.family.shaping else 'MLC'} filled for each slot"
        self.has_crc = self.family.crc_degree is not None
        self._payloads = checked_payloads(payloads, self.family)
        self._codebook = None
        if is_named:
            if self._payloads is None:
                self._payloads = _table_payloads(self.family)
            keyed = Keyed(self.family._key, self.family)
            sizes = _codebook_sizes(keyed, tuple(self._payloads.tolist()))
            self._codebook = Codebook(self.family, sizes)
            self.signalling_bits = self._codebook.num_bits - len(self._payloads).bit_length()

    def settings(self) -> JsonDict:
        codec = self.codec
        fewest_levels = min(len(band.shaping_sizes) for band in self.family.bands)
        settings = self._digests | {
            "payloads": None if self._payloads is None else self._payloads.tolist(),
            "list_size": codec.list_size,
            "adaptive": codec.adaptive,
        }
        settings |= arithmetic_settings(codec.arithmetic, fewest_levels, codec.list_size)
        for changes in self.changes():
            settings |= {f"family_{name}": value for name, value in changes.settings().items()}
        return settings

    @cached_property
    def _digests(self) -> JsonDict:
        named = {"codebook": digest(self._codebook.sizes.tolist())} if self._codebook else {}
        return named | {"family": digest(self.family.to_dict())}

    def about(self) -> JsonDict:
        return {
            "scheme": "mlc",
            "crc_degree": self.family.crc_degree,
            "method": self.family.method,
            "shaped": self.family.shaping,
        } | ({"feedback_bits": self._codebook.num_bits} if self._codebook else {})

    def changes(self) -> list[Changes]:
        return [self.family._changes] if self.family._changes else []

    def choose(self, sinr: np.ndarray, margin_db: np.ndarray) -> Choice:
        if self._codebook:
            sizes = self._codebook.sizes[self._codebook.choose(sinr, margin_db=margin_db)]
        else:
            sizes = self.family.fill(sinr, margin_db=margin_db, payloads=self._payloads)
        return Choice(sizes, self.family.payloads(sizes))

    def within(self, sinr: np.ndarray, most_bits: np.ndarray) -> Choice:
        if self._payloads is None:
            k = most_bits * (most_bits >= self.family.num_blocks)
        else:
            k = np.r_[0, self._payloads][np.searchsorted(self._payloads, most_bits, "right")]
        if self._codebook:
            return Choice(self._codebook.sizes[self._codebook.choose(sinr, k)], k)
        return Choice(self.family.fill(sinr, k), k)

    def encode(self, codes: np.ndarray, bits: np.ndarray, transmission: int) -> np.ndarray:
        """Every transmission has the same symbols."""
        return self.codec.encode(bits, sizes=codes)

    def decode(
        self, codes: np.ndarray, y: np.ndarray, no: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        with unwatched():
            return self.codec.decode(y, no, [0] * y.shape[1], sizes=codes)


@lru_cache(maxsize=16)
def _codebook_sizes(family: Keyed[CodeFamily], payloads: tuple[int, ...]) -> np.ndarray:
    return family.subject.codebook(payloads).sizes


def _table_payloads(family: CodeFamily) -> np.ndarray:
    """Those of MCS table 2 that the family has room for."""
    k = np.unique([entry.payload(family.num_symbols) for entry in mcs_table(2)])
    return np.unique(k[k <= max(family.max_k, k[0])].clip(family.num_blocks, family.max_k))
