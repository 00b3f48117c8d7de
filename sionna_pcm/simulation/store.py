"""The SQLite store: one row for every batch ever run."""

import json
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from ..inputs.files import PathLike
from ..inputs.json_values import JsonDict
from ..links.counts import SUMS, TEXTS, Counts

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"SPCM")
_PATIENCE_SECONDS = 60
# Counts that later releases added have tables of their own, so that earlier ones can still share
# the store. A batch without a row there has zeros.
_SUM_TABLES = {
    "harq": ["retransmissions", "wasted_squared"],
    "harq_forgone": ["forgone_transmissions"],
    "harq_adaptive": ["transmissions_squared", "delivered_by_transmissions"],
    "harq_sized": ["spared_symbols"],
}
_TEXT_TABLES = {"users": "by_user", "slot_groups": "groups"}
_LATER_COLUMNS = [name for names in _SUM_TABLES.values() for name in names]
_COLUMNS = [name for name in SUMS if name not in _LATER_COLUMNS]
_BATCH = "key, esno_microdb, batch, blocks"
_SIDE_TABLES = {
    table: f"{table} ({_BATCH}, {', '.join(names)}, PRIMARY KEY ({_BATCH}))"
    for table, names in (_SUM_TABLES | {table: [x] for table, x in _TEXT_TABLES.items()}).items()
}
_REPLAYS = "replays (family, version, esno_microdb, answer, UNIQUE (family, version, esno_microdb))"
_WHOLE_BATCHES = (
    f"SELECT key, esno_microdb, batch, {', '.join([*TEXTS, *_COLUMNS])}, "
    f"{', '.join(f'coalesce({name}, 0) AS {name}' for name in _LATER_COLUMNS)} "
    f"FROM batches {' '.join(f'LEFT JOIN {table} USING ({_BATCH})' for table in _SIDE_TABLES)}"
)
_SCHEMA = (
    "CREATE TABLE configurations (key TEXT PRIMARY KEY, settings TEXT NOT NULL)",
    "CREATE TABLE batches (key TEXT NOT NULL, esno_microdb INTEGER NOT NULL, "
    f"batch INTEGER NOT NULL, {', '.join(f'{name} INTEGER NOT NULL' for name in _COLUMNS)}, "
    "PRIMARY KEY (key, esno_microdb, batch, blocks)) WITHOUT ROWID",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)


class Store:
    """A batch's counts follow from its key, so runs that share a file never disagree."""

    def __init__(self, path: PathLike | None, read_only: bool = False) -> None:
        self._name = ":memory:" if path is None else os.fspath(path)
        try:
            self._db = self._open_for_reading() if read_only else _connect(self._name)
            self._check()
            if not read_only:
                self._prepare()
        except sqlite3.DatabaseError as error:
            if hasattr(self, "_db"):
                self.close()
            rule = "" if read_only else " or a new file in a writable folder"
            raise ValueError(
                f"store must be a result store{rule}, got {self._name!r}: {error}"
            ) from None

    def _open_for_reading(self) -> sqlite3.Connection:
        path = Path(self._name).resolve()
        # In a folder that cannot be written, SQLite cannot make its index of the log.
        is_frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
        return _connect(f"{file_uri(path)}?{'immutable=1' if is_frozen else 'mode=ro'}", uri=True)

    def _check(self) -> None:
        """Read only, so that a file which is refused stays as it is."""
        if not self._value("SELECT count(*) FROM sqlite_master"):
            return
        if self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is another program's database")
        if (version := self._value("PRAGMA user_version")) > VERSION:
            raise sqlite3.DatabaseError(
                f"it has format version {version}, newer than this release's {VERSION}; "
                "upgrade sionna-pcm"
            )
        try:
            is_whole = self._value("PRAGMA integrity_check(1)") == "ok"
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            is_whole = False
        if not is_whole:
            raise sqlite3.DatabaseError("it is damaged; SQLite's .recover may save its counts")

    def _prepare(self) -> None:
        self._db.execute("BEGIN IMMEDIATE")
        if not self._value("SELECT count(*) FROM sqlite_master"):
            for statement in _SCHEMA:
                self._db.execute(statement)
        for definition in (*_SIDE_TABLES.values(), _REPLAYS):
            self._db.execute(f"CREATE TABLE IF NOT EXISTS {definition}")
        self._db.execute("COMMIT")
        self._db.execute("PRAGMA synchronous = NORMAL")
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                self._db.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:  # this pragma does not wait for other runs
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def _value(self, query: str) -> Any:
        return self._db.execute(query).fetchone()[0]

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self._db.execute(query, values).fetchall()
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            raise OSError(
                f"store must stay whole and writable, got {self._name!r}: {error}"
            ) from None

    def noted(self, key: str) -> JsonDict | None:
        """What earlier runs said about the counts of `key`; None if it has none."""
        if not self._rows("SELECT 1 FROM batches WHERE key = ? LIMIT 1", key):
            return None
        return _about(self._rows("SELECT settings FROM configurations WHERE key = ?", key))

    def has_undetected_errors(self, key: str) -> bool:
        return bool(self._rows("SELECT 1 FROM batches WHERE key = ? AND undetected_errors", key))

    @property
    def has_seen_0_3(self) -> bool:
        """That release made its tables before the one that 0.4 added."""
        names = [name for (name,) in self._rows("SELECT name FROM sqlite_master ORDER BY rowid")]
        return names.index("replays") < names.index("harq_adaptive")

    def describe(self, key: str, settings: JsonDict, about: JsonDict) -> None:
        """`about` is no part of the key; it adds to what earlier runs noted."""
        before = self._rows("SELECT settings FROM configurations WHERE key = ?", key)
        text = json.dumps(settings | {"about": _about(before) | about})
        if before != [(text,)]:
            self._rows(
                "INSERT INTO configurations VALUES (?, ?) "
                "ON CONFLICT (key) DO UPDATE SET settings = excluded.settings",
                key,
                text,
            )

    def get(self, key: str, esno_microdb: int, batch: int, blocks: int) -> Counts | None:
        rows = self._rows(
            f"SELECT {', '.join([*TEXTS, *SUMS])} FROM ({_WHOLE_BATCHES}) "
            "WHERE key = ? AND esno_microdb = ? AND batch = ? AND blocks = ?",
            *(key, esno_microdb, batch, blocks),
        )
        return _counts(rows[0]) if rows else None

    def put(self, key: str, esno_microdb: int, batch: int, counts: Counts) -> None:
        place = key, esno_microdb, batch
        for table, names in _SUM_TABLES.items():  # first, so that no batch is seen without them
            if any(sums := [getattr(counts, name) for name in names]):
                self._insert(table, *place, counts.blocks, *sums)
        for table, name in _TEXT_TABLES.items():
            if part := getattr(counts, name):
                self._insert(table, *place, counts.blocks, part.as_text())
        self._insert("batches", *place, *(getattr(counts, name) for name in _COLUMNS))

    def _insert(self, table: str, *row: object) -> None:
        self._rows(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", *row)

    def replays(self, family: str) -> dict[str, dict[int, str]]:
        """What each version of a link's channel answered, by Es/N0 in millionths of a dB."""
        versions: dict[str, dict[int, str]] = {}
        query = "SELECT version, esno_microdb, answer FROM replays WHERE family = ? ORDER BY rowid"
        for version, snr, answer in self._rows(query, family):
            versions.setdefault(version, {})[snr] = answer
        return versions

    def note_replay(self, family: str, version: str, esno_microdb: int, answer: str) -> bool:
        """False if another run has just noted a different answer."""
        self._insert("replays", family, version, esno_microdb, answer)
        return self.replays(family)[version][esno_microdb] == answer

    def totals(self) -> Iterator[tuple[JsonDict, dict[int, Counts]]]:
        """Each configuration's settings, and its counts by Es/N0 in millionths of a dB."""
        if not self._value("SELECT count(*) FROM sqlite_master"):
            return
        for table, definition in _SIDE_TABLES.items():
            if not self._rows("SELECT 1 FROM sqlite_master WHERE name = ?", table):
                self._rows(f"CREATE TEMP TABLE IF NOT EXISTS {definition}")
        # A batch that `max_blocks` cut short shares its seed with the whole one: take the longest.
        longest = (
            f"SELECT esno_microdb, max(blocks) AS blocks, {', '.join([*TEXTS, *SUMS[1:]])} "
            f"FROM ({_WHOLE_BATCHES}) WHERE key = ? GROUP BY esno_microdb, batch"
        )
        sums = ", ".join([*(f"group_concat({x})" for x in TEXTS), *(f"sum({x})" for x in SUMS)])
        query = f"SELECT esno_microdb, {sums} FROM ({longest}) GROUP BY esno_microdb"
        for key, settings in self._rows("SELECT key, settings FROM configurations ORDER BY rowid"):
            yield json.loads(settings), {snr: _counts(row) for snr, *row in self._rows(query, key)}

    def close(self) -> None:
        self._db.close()


def microdb(esno_db: float) -> int:
    """The store's Es/N0."""
    return round(esno_db * 1e6)


def _counts(row: Sequence[Any]) -> Counts:
    """From the `TEXTS`, each of any number of batches between commas, and then the `SUMS`."""
    fields = dict(zip([*TEXTS, *SUMS], row, strict=True))
    for name, kind in TEXTS.items():
        batches = fields[name].split(",") if fields[name] else ()
        fields[name] = reduce(add, map(kind.from_text, batches), kind())
    return Counts(**fields)


def _about(rows: list[tuple[str]]) -> JsonDict:
    return json.loads(rows[0][0]).get("about", {}) if rows else {}


def file_uri(path: PurePath) -> str:
    """A share's server stays in the path. `as_uri` would make it the host, which SQLite refuses."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


def _connect(name: str, uri: bool = False) -> sqlite3.Connection:
    return sqlite3.connect(
        name, timeout=_PATIENCE_SECONDS, isolation_level=None, check_same_thread=False, uri=uri
    )
