"""Parse an MTConnectStreams document."""

import re
from dataclasses import dataclass
from typing import IO, Any

from ssmon.errors import InputError
from ssmon.readers import bounds
from ssmon.readers.decode.elements import closed_elements, local
from ssmon.readers.decode.mtconnect.devices import Device, Devices
from ssmon.readers.decode.mtconnect.observations import (
    Item,
    Observation,
    observed,
    seconds_of,
    series,
)
from ssmon.readers.recording import NotARecording

_CATEGORIES: dict[str, Any] = {"Samples": "SAMPLE", "Events": "EVENT", "Condition": "CONDITION"}


@dataclass(frozen=True)
class Streams:
    """`observations` are in the order of their sequence numbers, not grouped by component."""

    header: dict[str, str]
    observations: list[Observation]


def read_streams(file: IO[bytes], devices: Devices) -> Streams:
    """Items are those of the device model, by their ids. One that it lacks is added to `devices`,
    so that it keeps its name in the next document."""
    header: dict[str, str] = {}
    numbered: list[tuple[int, Observation]] = []
    items: dict[str, Item] = {}
    for element, parents in closed_elements(file):
        root = local(parents[0] if parents else element)
        if root != "MTConnectStreams":
            raise NotARecording(f"it is a {root} document, not MTConnectStreams.", surely=True)
        if local(element) == "Header":
            header = dict(element.attrib)
        if not parents or local(parents[-1]) not in _CATEGORIES:
            continue
        about, tag, category = element.attrib, local(element), _CATEGORIES[local(parents[-1])]
        try:
            key, sequence = about["dataItemId"], int(about["sequence"])
            if key not in items:
                device = next(
                    (p.get("name", "") for p in parents if local(p) == "DeviceStream"), ""
                )
                known, name = devices.setdefault(device, Device()), about.get("name", key)
                if key not in known.by_id:
                    kind = re.sub("(?<=[a-z])(?=[A-Z])", "_", tag.removesuffix("TimeSeries"))
                    name, is_series = key if name in known else name, "TimeSeries" in tag
                    item = Item(device, name, category, kind.upper(), is_series, id=key)
                    known.by_id[key] = known[name] = item
                items[key] = known.by_id[key]
            time_s, item, text = seconds_of(about["timestamp"]), items[key], element.text or ""
            if item.is_series:
                found = list(series(time_s, item, about.get("sampleRate", ""), text))
            elif category == "CONDITION":
                code = about.get("conditionId") or about.get("nativeCode", "")
                found = [observed(time_s, item, tag.upper(), code)]
            else:
                found = [observed(time_s, item, text)]
        except (KeyError, ValueError, OverflowError) as error:
            raise InputError(f"a <{tag}> has a wrong or missing attribute: {error}.") from None
        numbered += [(sequence, observation) for observation in found]
        bounds.check(len(numbered), bounds.OBSERVATIONS, "observations", "Split the document.")
    return Streams(header, [pair[1] for pair in sorted(numbered, key=lambda pair: pair[0])])
