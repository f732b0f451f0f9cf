"""Changes that would make a machine's monitor more lenient, and so wait for an engineer."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from ssmon.monitor.journal.actions import IS_LATEST
from ssmon.monitor.journal.database import Database, now

# One that comes from an answer lapses when that is undone, or replaced for all of its cycles.
_WAITING = f"""
SELECT * FROM proposals p WHERE model = ? AND state = 'waiting' AND (version IS NOT NULL
OR EXISTS (SELECT 1 FROM lessons l WHERE l.proposal = p.id AND {IS_LATEST})) ORDER BY id
"""


class Proposals:
    """One takes its `cycles` as good; or it has a `version`, which was fitted on the parts up to
    the seq `after`, and the `cycles` are then the false alarms that called for it.

    `anchor` is the version of the member that it would change, and `why` says why it must wait.
    """

    def __init__(self, db: Database) -> None:
        self._db = db

    def add(
        self,
        model: str,
        who: str,
        group: str | None,
        words: str,
        why: Sequence[str],
        cycles: Sequence[int],
        anchor: int,
        version: int | None = None,
        after: int | None = None,
    ) -> int:
        about = {"time": now(), "who": who, "words": words, "why": why, "cycles": cycles}
        return self._db.write(
            "INSERT INTO proposals (model, part, version, state, body) VALUES (?, ?, ?, ?, ?)",
            *(
                model,
                group,
                version,
                "waiting",
                json.dumps(about | {"anchor": anchor, "after": after}),
            ),
        )

    def one(self, number: int) -> dict[str, Any] | None:
        return self._first("id = ?", number)

    def waiting(self, model: str) -> list[dict[str, Any]]:
        return list(map(_proposal, self._db.rows(_WAITING, model)))

    def latest_version(self, model: str, group: str | None) -> dict[str, Any] | None:
        """The latest one of a new version for that part type, whatever became of it."""
        return self._first("model = ? AND part IS ? AND version IS NOT NULL", model, group)

    def set_state(self, number: int, state: str) -> None:
        self._db.write("UPDATE proposals SET state = ? WHERE id = ?", state, number)

    def _first(self, condition: str, *values: object) -> dict[str, Any] | None:
        query = f"SELECT * FROM proposals WHERE {condition} ORDER BY id DESC LIMIT 1"
        return next(map(_proposal, self._db.rows(query, *values)), None)


def _proposal(row: sqlite3.Row) -> dict[str, Any]:
    own = {key: row[key] for key in ("id", "model", "version", "state")}
    return {**own, "group": row["part"], **json.loads(row["body"])}
