"""The journal: one SQLite file. What a call has written survives a kill or a power cut."""

import contextlib
import json
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ssmon import storage
from ssmon.cycles.cycle import Cycle, Step
from ssmon.errors import StorageError

FILE = "journal.sqlite"
_SCHEMA = """
CREATE TABLE verdicts (
    seq INTEGER PRIMARY KEY, model TEXT NOT NULL, key TEXT NOT NULL, time TEXT NOT NULL,
    status TEXT NOT NULL, body TEXT NOT NULL, UNIQUE (model, key));
CREATE INDEX by_model ON verdicts (model, seq);
CREATE INDEX by_status ON verdicts (model, status, seq);
CREATE TABLE samples (seq INTEGER PRIMARY KEY, about TEXT NOT NULL, data BLOB NOT NULL);
CREATE TABLE labels (
    id INTEGER PRIMARY KEY, seq INTEGER NOT NULL, answer TEXT NOT NULL, kind TEXT,
    annotator TEXT NOT NULL, time TEXT NOT NULL);
CREATE INDEX by_verdict ON labels (seq, id);
CREATE TABLE files (path BLOB PRIMARY KEY, mark TEXT NOT NULL);
CREATE TABLE state (name TEXT PRIMARY KEY, value BLOB NOT NULL);
CREATE TABLE outbox (id INTEGER PRIMARY KEY, body TEXT NOT NULL);
"""
_WITH_LABEL = """
SELECT v.*, l.answer, l.kind, l.annotator, l.time AS labelled_at FROM verdicts v
LEFT JOIN labels l ON l.id = (SELECT max(id) FROM labels WHERE seq = v.seq)
"""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class Journal:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self._lock = threading.RLock()
        try:
            self._db = sqlite3.connect(self.path, check_same_thread=False, isolation_level=None)
            self._db.row_factory = sqlite3.Row
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            storage.check_stamp(
                {**storage.stamp("journal"), "format_version": version}, "journal", self.path
            )
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            if not version:
                newest = storage.VERSIONS["journal"]
                self._db.executescript(f"BEGIN; {_SCHEMA} PRAGMA user_version = {newest}; COMMIT;")
        except sqlite3.Error as error:
            raise storage.damaged(self.path, error) from None

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All that is written inside is kept, or none of it. Nested ones join the outermost."""
        with self._lock:
            if self._db.in_transaction:
                yield self._db
                return
            try:
                self._db.execute("BEGIN IMMEDIATE")
                yield self._db
                self._db.execute("COMMIT")
            except sqlite3.Error as error:
                raise StorageError(
                    f"Cannot write {self.path}: {error}. Free some space."
                ) from error
            finally:
                self._db.rollback()

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._db.execute(query, values).fetchall()

    def _write(self, statement: str, *values: object) -> None:
        with self.transaction() as db:
            db.execute(statement, values)

    def record(self, model: str, key: str, body: Mapping[str, Any], cycle: Cycle | None) -> int:
        """The verdict on the cycle that `key` stands for, in place of any earlier one."""
        with self.transaction() as db:
            (seq,) = db.execute(
                "INSERT INTO verdicts (model, key, time, status, body) VALUES (?, ?, ?, ?, ?) "
                "ON CONFLICT DO UPDATE SET status = excluded.status, body = excluded.body "
                "RETURNING seq",
                (model, key, now(), body["status"], json.dumps(body)),
            ).fetchone()
            db.execute("DELETE FROM samples WHERE seq = ?", (seq,))
            if cycle:
                steps = [[step.name, step.start, step.stop] for step in cycle.steps]
                about = [
                    cycle.id,
                    cycle.channels,
                    cycle.rate_hz,
                    steps,
                    cycle.group,
                    dict(cycle.meta),
                ]
                data = cycle.values.astype("<f8").tobytes()
                db.execute("INSERT INTO samples VALUES (?, ?, ?)", (seq, json.dumps(about), data))
        return int(seq)

    def forget_samples(self, up_to: int, kept_after: int) -> None:
        """Of quiet cycles that nobody has labelled, unless a re-learning is waiting for them."""
        self._write(
            "DELETE FROM samples WHERE seq IN (SELECT seq FROM verdicts v "
            "WHERE seq BETWEEN ? AND ? AND status = 'ok' "
            "AND NOT EXISTS (SELECT 1 FROM labels WHERE seq = v.seq))",
            min(up_to, kept_after) - 1000,
            min(up_to, kept_after),
        )

    def find(self, model: str, key: str) -> dict[str, Any] | None:
        rows = self._rows(f"{_WITH_LABEL} WHERE model = ? AND key = ?", model, key)
        return _verdict(rows[0]) if rows else None

    def withdraw_unscored(self, model: str, key: str) -> None:
        """A file that could not be read has since been read as several cycles."""
        self._write(
            "DELETE FROM verdicts WHERE model = ? AND key = ? AND status = 'unscored'", model, key
        )

    def verdict(self, seq: int) -> dict[str, Any] | None:
        return next(map(_verdict, self._rows(f"{_WITH_LABEL} WHERE v.seq = ?", seq)), None)

    def verdicts(
        self,
        limit: int,
        model: str | None = None,
        before: int | None = None,
        after: int | None = None,
    ) -> list[dict[str, Any]]:
        """Oldest first: the newest ones `before` a number, or the first ones `after` one."""
        own, values = ("AND model = ?", [model]) if model else ("", [])
        order = "DESC" if after is None else "ASC"
        query = f"{_WITH_LABEL} WHERE v.seq > ? AND v.seq < ? {own} ORDER BY v.seq {order} LIMIT ?"
        rows = self._rows(query, after or 0, before or 2**62, *values, limit)
        return sorted(map(_verdict, rows), key=lambda verdict: verdict["seq"])

    def unanswered(self, model: str) -> list[int]:
        """The newest alarms without a label, up to 100."""
        query = (
            "SELECT seq FROM verdicts v WHERE model = ? AND status = 'alarm' AND NOT EXISTS "
            "(SELECT 1 FROM labels WHERE seq = v.seq) ORDER BY seq DESC LIMIT 100"
        )
        return [row[0] for row in self._rows(query, model)]

    def counts(self) -> dict[tuple[str, str], int]:
        rows = self._rows("SELECT model, status, count(*) FROM verdicts GROUP BY model, status")
        return {(model, status): count for model, status, count in rows}

    def last_seq(self) -> int:
        return int(self._rows("SELECT coalesce(max(seq), 0) FROM verdicts")[0][0])

    def cycle(self, seq: int) -> Cycle | None:
        for about, data in self._rows("SELECT about, data FROM samples WHERE seq = ?", seq):
            name, channels, rate_hz, steps, group, meta = json.loads(about)
            return Cycle(
                id=name,
                values=np.frombuffer(data, "<f8").reshape(-1, len(channels)),
                channels=channels,
                rate_hz=rate_hz,
                steps=tuple(Step(*step) for step in steps),
                group=group,
                meta=meta,
            )
        return None

    def label(self, seq: int, answer: str, kind: str | None, annotator: str) -> None:
        """Earlier labels stay in the journal. The latest counts."""
        statement = "INSERT INTO labels (seq, answer, kind, annotator, time) VALUES (?, ?, ?, ?, ?)"
        self._write(statement, seq, answer, kind, annotator, now())

    def labelled(self) -> list[dict[str, Any]]:
        query = f"{_WITH_LABEL} WHERE v.seq IN (SELECT seq FROM labels) ORDER BY l.id"
        return list(map(_verdict, self._rows(query)))

    def answers(self) -> list[sqlite3.Row]:
        """Every label ever given: the cycle's id, the answer, its kind, the annotator, the time."""
        return self._rows(
            "SELECT json_extract(body, '$.cycle_id'), answer, kind, annotator, l.time "
            "FROM labels l JOIN verdicts USING (seq) ORDER BY id"
        )

    def file_mark(self, path: bytes) -> str | None:
        return next(
            (row[0] for row in self._rows("SELECT mark FROM files WHERE path = ?", path)), None
        )

    def mark_file(self, path: bytes, mark: str) -> None:
        self._write("INSERT OR REPLACE INTO files VALUES (?, ?)", path, mark)

    def get(self, name: str) -> Any:
        """What `put` was given, or None."""
        for (value,) in self._rows("SELECT value FROM state WHERE name = ?", name):
            return value if isinstance(value, bytes) else json.loads(value)
        return None

    def put(self, name: str, value: Any) -> None:
        stored = value if isinstance(value, bytes) else json.dumps(value)
        self._write("INSERT OR REPLACE INTO state VALUES (?, ?)", name, stored)

    def delete(self, name: str) -> None:
        self._write("DELETE FROM state WHERE name = ?", name)

    def enqueue(self, message: Mapping[str, Any]) -> None:
        self._write("INSERT INTO outbox (body) VALUES (?)", json.dumps(message))

    def next_message(self) -> tuple[int, str] | None:
        rows = self._rows("SELECT id, body FROM outbox ORDER BY id LIMIT 1")
        return (rows[0][0], rows[0][1]) if rows else None

    def delivered(self, number: int) -> None:
        self._write("DELETE FROM outbox WHERE id = ?", number)


def _verdict(row: sqlite3.Row) -> dict[str, Any]:
    label = {name: row[name] for name in ("answer", "kind", "annotator", "labelled_at")}
    own = {name: row[name] for name in ("seq", "model", "time")}
    # A verdict that was journalled before there were reasons has none.
    return {
        "reason": None,
        **json.loads(row["body"]),
        **own,
        "label": label if row["answer"] else None,
    }
