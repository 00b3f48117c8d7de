"""A loop's codes from a list of fixed links."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..construction.theory.block_rates import SinrProfiles
from ..identity.user_code import Key
from ..inputs.json_values import JsonDict
from ..links.adaptation import check_links
from ..links.base import FixedRateLink, VersionedLink
from ..links.description import facts_of
from ..links.keys import key_of, settings_of
from ..links.link_trial import tried_once
from .needs import Need, need_of, spare_db
from .parts import Choice, Codes


class LinkList(Codes):
    follows_fades = False

    def __init__(self, links: Sequence[FixedRateLink]) -> None:
        self.links = check_links("source", links)
        self.num_symbols = self.links[0].num_symbols
        self.payloads = np.array([link.k for link in self.links])
        self.max_k = int(self.payloads.max())
        labels = [link.label for link in self.links]
        self.label = max(labels, key=labels.count)
        self.has_crc = all(map(_can_be_sent_again, self.links))
        self._findings: dict[str, list[Any]] = {}
        self._keys: list[Key] = []  # of the links, when those were made

    def refresh(self) -> None:
        if not self._keys or any(key.is_users for key in self._keys):
            keys = list(map(key_of, self.links))
            if keys != self._keys:
                self._findings = {}
                self._keys = keys

    def tried(self, title: str, kind: str, trial: Callable[[int], Any]) -> list[Any]:
        """`trial(number)` of each link, in a form that JSON holds."""
        if kind not in self._findings:
            self._findings[kind] = tried_once(f"{title} {self.label}", kind, self.links, trial)
        return self._findings[kind]

    @property
    def needs(self) -> list[Need]:
        figures = self.tried("Measuring", "need", lambda number: need_of(self.links[number]))
        return [Need(*of_one) for of_one in figures]

    def settings(self) -> JsonDict:
        return {
            "links": [settings_of(link) | {"rv": list(link.rv_order)} for link in self.links],
            "needs": [list(need) for need in self.needs],
        }

    def about(self) -> JsonDict:
        first = facts_of(self.links[0])
        return {
            "scheme": first["scheme"],
            "crc_degree": first["crc_degree"],
            "shaped": any(link.about().get("shaped") for link in self.links),
        }

    def choose(self, sinr: np.ndarray, margin_db: np.ndarray) -> Choice:
        spare = self._spare_db(SinrProfiles.of(sinr, margin_db))
        return self._largest(spare >= 0, spare)

    def within(self, sinr: np.ndarray, most_bits: np.ndarray) -> Choice:
        is_allowed = self.payloads[:, None] <= most_bits
        return self._largest(is_allowed, self._spare_db(SinrProfiles.of(sinr)))

    def _spare_db(self, profiles: SinrProfiles) -> np.ndarray:
        return spare_db(profiles, [link.alphabet for link in self.links], self.needs)

    def _largest(self, is_allowed: np.ndarray, spare: np.ndarray) -> Choice:
        """Among links of one payload, the safest. Both arrays are [links, users]."""
        k = self.payloads[:, None] * is_allowed
        largest = k.max(axis=0)
        return Choice(np.where(k == largest, spare, -np.inf).argmax(axis=0), largest)

    def encode(self, codes: np.ndarray, bits: np.ndarray, transmission: int) -> np.ndarray:
        x = np.empty((len(bits), self.num_symbols), np.complex64)
        for link, rows in self._chosen(codes):
            payloads = bits[rows, : link.k]
            if transmission and isinstance(link, VersionedLink):
                x[rows] = link.encode(payloads, _versions(link, transmission + 1)[-1])
            else:
                x[rows] = link.encode(payloads)
        return x

    def decode(
        self, codes: np.ndarray, y: np.ndarray, no: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        bits = np.zeros((len(y), self.max_k), np.uint8)
        passed = np.empty(len(y), bool)
        for link, rows in self._chosen(codes):
            if y.shape[1] > 1 and isinstance(link, VersionedLink):
                decoded = link.decode(y[rows], no[rows], _versions(link, y.shape[1]))
            else:
                decoded = link.decode(y[rows, 0], no[rows, 0])
            bits[rows, : link.k], passed[rows] = decoded
        return bits, passed

    def _chosen(self, codes: np.ndarray) -> Iterator[tuple[FixedRateLink, np.ndarray]]:
        return ((self.links[number], rows) for number, rows in rows_by_value(codes))


def rows_by_value(values: np.ndarray) -> list[tuple[int, np.ndarray]]:
    return [(value, np.flatnonzero(values == value)) for value in np.unique(values).tolist()]


def _versions(link: VersionedLink, transmissions: int) -> list[int]:
    """The link's own, again and again."""
    return np.resize(link.rv_order, transmissions).tolist()


def _can_be_sent_again(link: FixedRateLink) -> bool:
    """Whether the link can detect a failure and combine retransmissions."""
    try:
        return isinstance(link, VersionedLink) and bool(link.check_rounds([0, 0]))
    except ValueError:
        return False
