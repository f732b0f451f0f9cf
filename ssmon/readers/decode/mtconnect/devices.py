"""The device model: which data items there are, and by which keys a log may call them."""

from pathlib import Path
from typing import Any, TypeAlias

from ssmon.errors import InputError
from ssmon.readers.decode.mtconnect.observations import Item
from ssmon.readers.decode.mtconnect.xml import closed_elements, local
from ssmon.readers.settings import DataSettings

# By device name, then by key: an item's id, its name, or the text of its Source.
Devices: TypeAlias = dict[str, dict[str, Item]]


def devices_beside(log: Path, settings: DataSettings) -> Path | None:
    """`data.devices`, or else a Devices.xml in the log's folder or the one above."""
    if settings.devices:
        own = log.parent / settings.devices
        return own if own.is_file() else Path(settings.devices).expanduser().absolute()
    places = (f / n for f in log.parents[:2] for n in ("Devices.xml", "devices.xml", "probe.xml"))
    return next((path for path in places if path.is_file()), None)


def read_devices(path: Path) -> Devices:
    devices: Devices = {}
    source = ""
    try:
        with path.open("rb") as file:
            for element, parents in closed_elements(file):
                if local(element) == "Source":
                    source = (element.text or "").strip()
                elif local(element) == "DataItem":
                    owners = [parent for parent in parents if local(parent) == "Device"]
                    keys = [key for key in (element.get("name"), element.get("id"), source) if key]
                    if owners and keys:
                        item = _item(owners[0].get("name", ""), keys[0], element.attrib)
                        known = devices.setdefault(item.device, {})
                        if item.name in known:  # two components use one name
                            item = item._replace(name=element.get("id", item.name))
                        known |= {key: item for key in keys if key not in known}
                    source = ""
    except (InputError, OSError, ValueError) as error:
        raise InputError(f"its device model {path} cannot be read: {error}") from None
    return devices


def _item(device: str, name: str, about: dict[str, Any]) -> Item:
    return Item(
        device,
        name,
        about.get("category", "EVENT"),
        about.get("type", ""),
        about.get("representation") == "TIME_SERIES",
        float(about.get("sampleRate", 0)) or None,
    )
