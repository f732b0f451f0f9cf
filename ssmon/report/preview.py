"""The page of `ssmon ingest`: each column's role, and a few cycles as they were read."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ssmon.cycles.cycle import Cycle
from ssmon.cycles.cycle_set import CycleSet
from ssmon.report.plots import axis_title, page, plotly_text, stacked
from ssmon.report.wording import column_table, data_rows
from ssmon.signal.bins import bin_extremes

_GOOD, _BAD, _MOST_CHANNELS, _POINTS = 4, 2, 12, 1000
_COLOURS = {False: ("#2166ac", "#4393c3", "#2e8b57", "#6a51a3"), True: ("#c62828", "#e08a00")}


def preview_page(title: str, cycles: CycleSet, summary: Mapping[str, Any]) -> str:
    channels = cycles.infos[0].channels[:_MOST_CHANNELS]
    traces = []
    for is_bad, count in ((False, _GOOD), (True, _BAD)):
        chosen = cycles.labelled(bad=is_bad).spread(count)
        for cycle, colour in zip(chosen, _COLOURS[is_bad], strict=False):
            traces += _traces(cycle, channels, colour)
    units = cycles.reading.get("units") or {}
    layout = stacked([axis_title(name, units) for name in channels], "Time in the cycle (s)")
    facts = [*data_rows(summary), *(("Warning", line) for line in summary["warnings"])]
    above = f"<section>{_table(facts)}</section>"
    if summary.get("columns"):
        captions, *rows = column_table(summary["columns"])
        heading = f"<h2>Columns of {html.escape(summary['first_file'])}</h2>"
        above += f'<section>{heading}<div class="scroll">{_table(rows, captions)}</div></section>'
    height = 120 + 170 * len(channels)
    return page(title, traces, "", "", above, height=height, showlegend=True, **layout)


def _traces(cycle: Cycle, channels: Sequence[str], colour: str) -> list[dict[str, Any]]:
    """A long cycle is drawn through the extremes of its bins, so that no peak is lost."""
    values, rows = cycle.values, np.arange(cycle.samples, dtype=float)
    if cycle.samples > 2 * _POINTS:
        values = np.stack(bin_extremes(values, _POINTS), axis=1).reshape(2 * _POINTS, -1)
        rows = np.repeat(np.arange(_POINTS) * cycle.samples / _POINTS, 2)
    name = plotly_text(f"{cycle.id} ({cycle.label})" if cycle.label else cycle.id)
    shared = {"x": (rows / cycle.rate_hz).tolist(), "name": name, "legendgroup": name}
    return [
        {
            **shared,
            "y": values[:, cycle.channels.index(channel)].tolist(),
            "yaxis": f"y{at + 1 if at else ''}",
            "showlegend": not at,
            "mode": "lines+markers" if cycle.samples < 30 else "lines",
            "line": {"color": colour, "width": 1},
        }
        for at, channel in enumerate(channels)
        if channel in cycle.channels
    ]


def _table(rows: Iterable[Sequence[str]], captions: Sequence[str] = ()) -> str:
    def line(first: str, tag: str, cells: Sequence[str]) -> str:
        rest = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)
        kind = ' class="warning"' * (first == "Warning")
        return f"<tr{kind}><th>{html.escape(first)}</th>{rest}</tr>"

    head = line(captions[0], "th", captions[1:]) if captions else ""
    return f"<table>{head}{''.join(line(row[0], 'td', row[1:]) for row in rows)}</table>"
