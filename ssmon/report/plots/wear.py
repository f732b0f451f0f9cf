"""The page of `ssmon wear`: the indicator, the cycles left, and the measured wear."""

from collections.abc import Mapping
from typing import Any

from ssmon.report.plots import frame
from ssmon.report.wording import left_text

_READING = (
    "The indicator is 1 for a sharp tool, and a tool counts as worn at the dashed line. A dotted "
    "line leads from a tool's last cycle to where it is expected to get there."
)


def wear_page(result: Mapping[str, Any], measured: str | None) -> str:
    """`measured` names the field with the measured wear."""
    traces, facts = [], []
    for number, life in enumerate(result["lives"]):
        count, left = len(life["indicator"]), life["cycles_left"]
        name = f"Tool life {life['name']}" + " (learned on)" * life["learned_on"]
        colour = frame.COLOURS[number % len(frame.COLOURS)]
        style = {"legendgroup": str(number), "line": {"color": colour}, "mode": "lines+markers"}
        ids = list(map(frame.plotly_text, life["cycle_ids"]))
        own = {
            **style,
            "x": list(range(1, count + 1)),
            "text": ids,
            "name": frame.plotly_text(name),
        }
        traces.append({**own, "y": life["indicator"]})
        if measured:
            lower = {"y": life["measured"], "yaxis": "y2", "connectgaps": True}
            traces.append({**own, **lower, "showlegend": False})
        # A far end would squeeze the lives into a corner.
        if left["estimate"] and left["estimate"] <= 3 * count:
            ahead = {
                "x": [count, count + left["estimate"]],
                "y": [life["indicator"][-1], result["threshold"]],
                "text": ["", f"{left['estimate']:.0f} left"],
                "textposition": "top center",
                "line": {"color": colour, "dash": "dot"},
            }
            traces.append({**style, **ahead, "mode": "lines+text", "showlegend": False})
        worn = "none, as it is worn" if left["estimate"] == 0 else left_text(left)
        facts.append([name, f"{count} cycles. Cycles left: {worn}"])
    titles = ["Times the sharp tool's", *([f"Measured {measured}"] if measured else [])]
    layout = frame.stacked(titles, "Cycle of the tool's life")
    layout |= {"shapes": [frame.line("y", result["threshold"])], "showlegend": True, "height": 620}
    title = f"Wear indicator of {result['channel']} in {result['step'] or 'the whole cycle'}"
    return frame.page(title, traces, "", "", frame.explained(_READING, facts[-12:]), **layout)
