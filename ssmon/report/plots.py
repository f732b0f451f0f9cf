"""The plots of the commands other than `report`, as pages that work offline."""

import html
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssmon.arrays import FloatArray
from ssmon.events.rule_set import RuleSet
from ssmon.report.views import ASSETS
from ssmon.report.wording import rule_text

_MOST_POINTS = 20_000


def plotly_text(words: object) -> str:
    """Plotly reads tags in any label."""
    return html.escape(str(words), quote=False).replace("%", "&#37;")


def page(
    title: str, traces: list[dict[str, Any]], x: str, y: str, above: str = "", **layout: Any
) -> str:
    """`above` is HTML that stands before the plot."""
    from plotly.offline import get_plotlyjs

    axes = {"xaxis": {"title": {"text": x}}, "yaxis": {"title": {"text": y}}}
    content = json.dumps([traces, {**axes, **layout}]).replace("<", "\\u003c")
    style, figures = ((ASSETS / name).read_text("utf-8") for name in ("report.css", "figures.js"))
    return (
        f'<!doctype html><meta charset="utf-8"><title>{html.escape(title)}</title>'
        f"<style>{style}</style><h1>{html.escape(title)}</h1>{above}"
        f'<section><div id="plot" style="min-height:80vh"></div></section>'
        f"<script>{get_plotlyjs()}</script><script>{figures}</script>"
        f'<script>Figures.draw(document.getElementById("plot"), ...{content})</script>'
    )


def axis_title(channel: str, units: Mapping[str, str]) -> str:
    return f"{channel} ({units[channel]})" if units.get(channel) else channel


def _line(axis: str, at: float, **more: Any) -> dict[str, Any]:
    other = "y" if axis == "x" else "x"
    place = {f"{axis}0": at, f"{axis}1": at, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    return {
        "type": "line",
        **place,
        "line": {"color": "#c62828", "dash": "dash", "width": 1},
        **more,
    }


def borders_page(
    borders: Mapping[str, Sequence[tuple[float, int]]], recurrent_s: Sequence[float]
) -> str:
    """`borders` gives seconds and cycle number by caption."""
    traces = []
    for (name, points), colour in zip(
        borders.items(), ("#e0b030", "#2166ac")[-len(borders) :], strict=True
    ):
        shown = points[:: len(points) // _MOST_POINTS + 1]
        marker = {"color": colour, "size": 7 if colour != "#2166ac" else 4}
        traces.append(
            {
                "x": [p[0] for p in shown],
                "y": [p[1] for p in shown],
                "mode": "markers",
                "name": name,
                "marker": marker,
            }
        )
    shapes = [_line("x", at) for at in recurrent_s]
    title = "Step borders; dashed ones recur"
    return page(title, traces, "Time in the cycle (s)", "Cycle", shapes=shapes, showlegend=True)


def wear_page(result: Mapping[str, Any]) -> str:
    traces = [
        {
            "x": list(range(1, len(life["indicator"]) + 1)),
            "y": life["indicator"],
            "text": list(map(plotly_text, life["cycle_ids"])),
            "mode": "lines+markers",
            "name": plotly_text(f"Tool life {life['name']}" + " (learned on)" * life["learned_on"]),
        }
        for life in result["lives"]
    ]
    title = f"Wear indicator of {result['channel']} in {result['step'] or 'the whole cycle'}"
    shapes = [
        _line("y", result["threshold"], label={"text": "threshold", "textposition": "middle"})
    ]
    return page(
        title,
        traces,
        "Cycle of the tool's life",
        "Times the sharp tool's",
        shapes=shapes,
        showlegend=True,
    )


def tracks_page(
    title: str,
    signal: FloatArray,
    rate_hz: float,
    frame: int,
    tracks: Sequence[tuple[FloatArray, ...]],
) -> str:
    """The tracks on the spectrogram, beside their marginal histogram."""
    from scipy.signal import spectrogram

    hz, time_s, power = spectrogram(signal, rate_hz, "hann", frame, frame // 2)
    rows, step = np.arange(0, len(hz), len(hz) // 1024 + 1), len(time_s) // 300 + 1
    decibels = 10 * np.log10(
        np.maximum.reduceat(power[:, ::step], rows) + 1e-12 * power.max() + 1e-300
    )
    image = {
        "type": "heatmap",
        "x": time_s[::step].tolist(),
        "y": hz[rows].tolist(),
        "z": decibels.round().tolist(),
    }
    scale = {"zmin": float(np.median(decibels)), "zmax": float(decibels.max())}
    x, y = ([v for one in tracks for v in [*one[axis].round(3).tolist(), None]] for axis in (0, 1))
    traces = [
        {**image, **scale, "colorscale": [[0, "#ffffff"], [1, "#333333"]], "showscale": False},
        {"x": x, "y": y, "mode": "lines", "line": {"color": "#e0561f", "width": 1}},
        {
            "type": "histogram",
            "y": y,
            "xaxis": "x2",
            "ybins": {"size": rate_hz / 500},
            "marker": {"color": "#2166ac"},
        },
    ]
    panels = {
        "xaxis": {"title": {"text": "s"}, "domain": [0, 0.84]},
        "xaxis2": {"title": {"text": "Frames"}, "domain": [0.86, 1]},
    }
    return page(title, traces, "s", "Hz", showlegend=False, **panels)


def stacked(titles: Sequence[str], x: str) -> dict[str, Any]:
    """Panels one above the other, on the axes y, y2, ..."""
    count = len(titles)
    axes: dict[str, Any] = {
        f"yaxis{n + 1 if n else ''}": {
            "title": {"text": plotly_text(title)},
            "domain": [1 - (n + 0.8) / count, 1 - n / count],
        }
        for n, title in enumerate(titles)
    }
    return {**axes, "xaxis": {"title": {"text": x}, "anchor": f"y{count if count > 1 else ''}"}}


def rules_page(found: RuleSet) -> str:
    """A panel for each rule's shape, in the channel where it stands out."""
    pairs = [(rule, shape) for rule in found.rules for shape in rule.shapes]
    traces, titles, notes = [], [], []
    for number, (rule, shape) in enumerate(pairs):
        column, axis = found.peculiarity(shape)[0], f"y{number + 1 if number else ''}"
        curves = {
            "Usual stroke": found.state["usual"],
            "The rule's shape": found.state["shapes"][shape - 1],
        }
        for (name, curve), colour in zip(curves.items(), ("#9aa4b2", "#c62828"), strict=True):
            x, y = np.linspace(0, 100, curve.shape[1]).tolist(), curve[column].tolist()
            traces.append(
                {
                    "x": x,
                    "y": y,
                    "yaxis": axis,
                    "name": name,
                    "showlegend": not number,
                    "line": {"color": colour},
                }
            )
        titles.append(axis_title(found.channels[column], found.reading.get("units") or {}))
        place = {
            "x": 0,
            "xref": "paper",
            "y": 1,
            "yref": f"{axis} domain",
            "yanchor": "bottom",
            "xanchor": "left",
        }
        notes.append(
            {
                **place,
                "text": plotly_text(f"Shape {shape}, in the rule {rule_text(rule)}"),
                "showarrow": False,
            }
        )
    layout = {
        **stacked(titles or [""], "% of the stroke"),
        "height": 200 + 170 * len(pairs),
        "legend": {"x": 1, "xanchor": "right"},
    }
    return page(
        "Rules" if pairs else "No rule beats chance", traces, "", "", annotations=notes, **layout
    )


def discords_page(result: Mapping[str, Any], curves: FloatArray, units: Mapping[str, str]) -> str:
    time_s, *rows = curves.tolist()
    traces = [
        {"x": time_s, "y": row, "yaxis": axis, "line": {"width": 1}}
        for row, axis in zip(rows, ("y", "y2", "y3"), strict=True)
    ]
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": "#c62828",
        "opacity": 0.3,
        "line": {"width": 0},
    }
    shapes = [{**shade, "x0": one["start_s"], "x1": one["end_s"]} for one in result["discords"]]
    shapes += [_line("x", one["at_s"]) for one in result["changes"]]
    layout = stacked(
        [axis_title(result["channel"], units), "Matrix profile", "Arcs that cross"], "s"
    )
    title = f"Discords (shaded) and changes (dashed) in {result['cycle_id']}"
    return page(title, traces, "", "", shapes=shapes, showlegend=False, **layout)
