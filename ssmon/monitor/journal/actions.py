"""All that has changed how a machine is judged, and by whom."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from ssmon.monitor.journal.database import Database, now

_ACTIVE = """
SELECT l.seq, l.bad, l.kind, l.part, l.version FROM actions a JOIN lessons l ON l.action = a.id
WHERE a.model = ? AND a.undone IS NULL AND l.bad IS NOT NULL
AND l.id = (SELECT max(id) FROM lessons WHERE seq = l.seq)
"""


class Lesson(NamedTuple):
    """What an answer teaches of one cycle; with `bad` None, that its earlier lesson is void.

    A good one counts for the member of `part` that was learned in `version`.
    """

    seq: int
    bad: bool | None
    kind: str | None = None
    part: str | None = None
    version: int | None = None


class Actions:
    def __init__(self, db: Database) -> None:
        self._db = db

    def add(
        self,
        model: str,
        who: str,
        kind: str,
        words: str,
        earlier: Any = None,
        lessons: Iterable[Lesson] = (),
    ) -> int:
        """`earlier` is what an undo needs. Without it, the action cannot be undone."""
        with self._db.transaction() as db:
            number = self._db.write(
                "INSERT INTO actions (model, time, who, kind, words, earlier) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                *(model, now(), who, kind, words, None if earlier is None else json.dumps(earlier)),
            )
            db.executemany(
                "INSERT INTO lessons (action, seq, bad, kind, part, version) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                ((number, *lesson) for lesson in lessons),
            )
        return number

    def one(self, number: int) -> dict[str, Any] | None:
        rows = self._db.rows("SELECT * FROM actions WHERE id = ?", number)
        return {**rows[0], "earlier": json.loads(rows[0]["earlier"] or "null")} if rows else None

    def latest(self, model: str | None, most: int, before: int | None) -> list[dict[str, Any]]:
        """Newest first."""
        rows = self._db.slow_rows(
            "SELECT id, model, time, who, kind, words, undone, "
            "earlier IS NOT NULL AND undone IS NULL AS can_undo FROM actions "
            "WHERE model = coalesce(?, model) AND id < ? ORDER BY id DESC LIMIT ?",
            *(model, before or 2**62, most),
        )
        return [{**row, "can_undo": bool(row["can_undo"])} for row in rows]

    def later_of_its_kind(self, action: dict[str, Any]) -> bool:
        query = "SELECT 1 FROM actions WHERE model = ? AND kind = ? AND id > ? AND undone IS NULL"
        return bool(self._db.rows(query, action["model"], action["kind"], action["id"]))

    def mark_undone(self, number: int, by: int) -> None:
        self._db.write("UPDATE actions SET undone = ? WHERE id = ?", by, number)

    def lessons(self, model: str) -> list[Lesson]:
        """Those in force, oldest first."""
        rows = self._db.slow_rows(f"{_ACTIVE} ORDER BY l.id", model)
        return [Lesson(seq, bool(bad), *rest) for seq, bad, *rest in rows]

    def cycles_of(self, number: int) -> list[int]:
        """Those of the action that no later one has spoken of."""
        query = (
            "SELECT seq FROM lessons l WHERE action = ? "
            "AND id = (SELECT max(id) FROM lessons WHERE seq = l.seq)"
        )
        return [seq for (seq,) in self._db.rows(query, number)]
