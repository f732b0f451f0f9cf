"""Pick the device that torch runs on."""

import torch

from ssmon.errors import ConfigError


def pick_device(name: str) -> str:
    """Resolve `auto`, and refuse a device that this machine lacks."""
    kind, _, number = name.partition(":")
    if kind == "auto":  # the jobs of a sweep say auto:N with their number, and take GPUs in turn
        if torch.cuda.is_available():
            return f"cuda:{int(number or 0) % torch.cuda.device_count()}"
        return "mps" if torch.backends.mps.is_available() else "cpu"
    present = {
        "cpu": 1,
        "cuda": torch.cuda.device_count(),
        "mps": int(torch.backends.mps.is_available()),
    }
    if int(number or 0) >= present.get(kind, 0):
        raise ConfigError(f"device={name} is not available on this machine. Use device=auto.")
    return name
