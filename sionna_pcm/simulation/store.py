"""The SQLite store: one row for every batch ever run."""

import json
import os
import sqlite3
import time
from dataclasses import astuple, fields
from typing import Any

from ..code.code_file import PathLike
from ..links.counts import Counts

VERSION = 1
_APPLICATION_ID = int.from_bytes(b"SPCM")
_PATIENCE_SECONDS = 60
_COLUMNS = [column.name for column in fields(Counts)]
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

    def __init__(self, path: PathLike | None) -> None:
        name = ":memory:" if path is None else os.fspath(path)
        try:
            self._db = sqlite3.connect(
                name, timeout=_PATIENCE_SECONDS, isolation_level=None, check_same_thread=False
            )
            self._prepare()
        except sqlite3.DatabaseError as error:
            if hasattr(self, "_db"):
                self.close()
            raise ValueError(
                f"store must be a result store or a new file in a writable folder, "
                f"got {name!r}: {error}"
            ) from None

    def _prepare(self) -> None:
        self._db.execute("BEGIN IMMEDIATE")
        if not self._value("SELECT count(*) FROM sqlite_master"):
            for statement in _SCHEMA:
                self._db.execute(statement)
        self._db.execute("COMMIT")
        if self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is another program's database")
        if (version := self._value("PRAGMA user_version")) > VERSION:
            raise sqlite3.DatabaseError(
                f"it has format version {version}, newer than this release's {VERSION}; "
                "upgrade sionna-pcm"
            )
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

    def describe(self, key: str, settings: dict[str, Any]) -> None:
        self._db.execute(
            "INSERT OR IGNORE INTO configurations VALUES (?, ?)", (key, json.dumps(settings))
        )

    def get(self, key: str, esno_microdb: int, batch: int, blocks: int) -> Counts | None:
        row = self._db.execute(
            f"SELECT {', '.join(_COLUMNS)} FROM batches "
            "WHERE key = ? AND esno_microdb = ? AND batch = ? AND blocks = ?",
            (key, esno_microdb, batch, blocks),
        ).fetchone()
        return None if row is None else Counts(*row)

    def put(self, key: str, esno_microdb: int, batch: int, counts: Counts) -> None:
        row = (key, esno_microdb, batch, *astuple(counts))
        self._db.execute(f"INSERT OR IGNORE INTO batches VALUES ({', '.join('?' * len(row))})", row)

    def close(self) -> None:
        self._db.close()
