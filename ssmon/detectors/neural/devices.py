"""Pick the device that torch runs on."""

import torch

from ssmon.errors import ConfigError


def pick_device(name: str) -> str:
    """Resolve `auto`, and refuse a device that this machine lacks."""
    if name == "auto":
        if torch.cuda.is_available():
            return "cuda"
        return "mps" if torch.backends.mps.is_available() else "cpu"
    kind, _, number = name.partition(":")
    present = {
        "cpu": 1,
        "cuda": torch.cuda.device_count(),
        "mps": int(torch.backends.mps.is_available()),
    }
    if int(number or 0) >= present.get(kind, 0):
        raise ConfigError(f"device={name} is not available on this machine. Use device=auto.")
    return name
