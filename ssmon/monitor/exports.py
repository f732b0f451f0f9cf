"""The journal for other systems: Prometheus metrics, and labels as a table."""

import csv
import io

from ssmon.monitor.journal import Journal
from ssmon.monitor.service import Service
from ssmon.report.tables import spreadsheet_text

# A cycle after a process adaptation is good. "Don't know" is no label.
_LABELS = {"normal": "good", "process_adaptation": "good", "anomaly": "bad"}


def labels_csv(journal: Journal) -> str:
    """The latest label of each cycle, in the form that `data.table` reads."""
    latest = {verdict["cycle_id"]: verdict for verdict in journal.labelled()}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(
        ["cycle_id", "label", "judged_at", "answer", "kind", "annotator", "labelled_at", "model"]
    )
    for name, verdict in latest.items():
        label = verdict["label"]
        cells = [
            name,
            _LABELS.get(label["answer"]),
            verdict["time"],
            *label.values(),
            verdict["model"],
        ]
        writer.writerow(spreadsheet_text(cell or "") for cell in cells)
    return text.getvalue()


def prometheus(service: Service) -> str:
    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

    status, counts = service.status(), service.journal.counts()
    lines = ["# TYPE ssmon_cycles_total counter"]
    for name in service.stations:
        for kind in ("ok", "alarm", "unscored"):
            labels = f'model={quoted(name)},status="{kind}"'
            lines.append(f"ssmon_cycles_total{{{labels}}} {counts.get((name, kind), 0)}")
    for metric, key in (("ssmon_seconds_since_cycle", "quiet_s"), ("ssmon_silent", "silent")):
        lines.append(f"# TYPE {metric} gauge")
        lines += [
            f"{metric}{{model={quoted(m['name'])}}} {float(m[key])}" for m in status["models"]
        ]
    lines += ["# TYPE ssmon_problems gauge", f"ssmon_problems {len(status['problems'])}"]
    return "\n".join(lines) + "\n"
