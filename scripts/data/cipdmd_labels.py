"""Write the labels.csv that the CiP-DMD experiments read, from the download's meta_data.json.

Anomaly class 1 (sawn too short) shows on the front side, and class 2 (badly clamped) on the back.
"""

import argparse
import csv
import json
from pathlib import Path, PurePosixPath

_BAD_CLASS = {"frontside": 1, "backside": 2}


def write_labels(download: Path) -> Path:
    component = download / "cylinder_bottom"
    target = component / "cnc_milling_machine/process_data/labels.csv"
    rows = [("file", "label")]
    for part in json.loads((component / "meta_data.json").read_text(encoding="utf-8")):
        for process in part["process_data"]:
            for path in map(PurePosixPath, process["data_paths"]):
                side, _, rest = path.name.partition("_")
                if rest == "external_sensor_signals.h5":
                    bad = int(process["anomaly"]) == _BAD_CLASS[side]
                    rows.append((f"{path.parent.name}/{path.name}", "bad" if bad else "good"))
    with target.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("download", type=Path)
    print(write_labels(parser.parse_args().download))
