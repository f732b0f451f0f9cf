"""Read what `--config` names: a user's YAML file, or a packaged experiment."""

import glob
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ssmon.errors import ConfigError, InputError, suggestion
from ssmon.jobs.catalogue import METHOD_KEYS
from ssmon.readers.decode.text.decoding import text_blocks
from ssmon.readers.recording import Job
from ssmon.readers.settings import DataSettings
from ssmon.settings import CONFIGS, merged

MOST_BYTES = 2**20
MOST_DEPTH = 32
MOST_VALUES = 50_000


def read_config(name: str, depth: int = 0) -> dict[str, Any]:
    """A file may build on another, or on a packaged experiment, with `extends: NAME`."""
    path = Path(name).expanduser()
    if not path.is_file():
        packaged = {file.stem: file for file in (CONFIGS / "experiment").glob("*.yaml")}
        if name not in packaged:
            hint = "Check the path." if path.suffix else suggestion(name, packaged)
            raise ConfigError(
                f"--config {name} is neither a file nor a packaged experiment. {hint}"
            )
        path = packaged[name]
    try:
        values = _nested(_parsed(path))
    except (InputError, ConfigError, OSError) as error:
        raise ConfigError(f"{path}: {error}") from None
    data = values.get("data")
    if isinstance(data, dict) and isinstance(own := data.get("path"), str) and "${" not in own:
        # A relative path counts from here, or else from the file.
        beside = glob.escape(str(path.parent)) + "/" + own
        if not next(glob.iglob(own), None) and next(glob.iglob(beside), None):  # noqa: PTH207
            data["path"] = str(path.parent / own)
    if base := values.pop("extends", None):
        if depth > MOST_DEPTH:
            raise ConfigError(f"{path} extends itself. Remove one 'extends'.")
        near = path.parent / str(base)
        inherited = read_config(str(near if near.is_file() else base), depth + 1)
        for key in METHOD_KEYS:
            if isinstance(inherited.get(key), str):
                inherited[key] = {"name": inherited[key]}
        values = merged(inherited, values)
    return values


def _parsed(path: Path) -> dict[Any, Any]:
    if path.stat().st_size > MOST_BYTES:
        raise ConfigError(f"it is over the limit of {MOST_BYTES:,} bytes. Is it a config?")
    text = b"".join(text_blocks(Job(path, DataSettings()))).decode()
    # Editors and word processors slip in tabs, hard spaces and curly quotes.
    text = text.translate(str.maketrans("\u00a0\u201c\u201d\u2018\u2019", " \"\"''")).expandtabs(2)
    try:
        _check_size(text)
        values = OmegaConf.to_container(OmegaConf.create(text))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ConfigError(
            f"line {line} is not valid YAML ({error.problem}). Check the indentation, and put "
            "single quotes around a value with *, {, : or a backslash."
        ) from None
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError, ValueError) as error:
        cause = str(error).partition("\n")[0] or "a single value"
        raise ConfigError(
            f"it is not a valid config ({cause}). Write lines of key: value."
        ) from None
    if not isinstance(values, dict) or not values:
        raise ConfigError("it holds no settings. Write lines of key: value.")
    return values


def _check_size(text: str) -> None:
    """Count the values as they would be with every alias expanded, without expanding one."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            count += MOST_VALUES if event.anchor in dict(opened) else sizes.get(event.anchor, 0)
        count += 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = count - start
        if len(opened) > MOST_DEPTH or count > MOST_VALUES:
            raise ConfigError(
                f"it is over the limit of {MOST_DEPTH} levels or {MOST_VALUES:,} values."
            )


def _nested(values: dict[Any, Any]) -> dict[str, Any]:
    """Lets a file say `limit.alpha: 0.05`, as the command line does."""
    result: dict[str, Any] = {}
    for key, value in values.items():
        *sections, leaf = str(key).split(".")
        place = result
        for section in sections:
            inner = place.get(section)
            place[section] = {"name": inner} if isinstance(inner, str) else inner or {}
            place = place[section]
            if not isinstance(place, dict):
                raise ConfigError(f"'{key}' goes into '{section}', which is a plain value.")
        if isinstance(place.get(leaf), dict):
            value = {**place[leaf], **(value if isinstance(value, dict) else {"name": value})}
        place[leaf] = value
    return result
