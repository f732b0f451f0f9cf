"""The array types that the packages pass to each other, and JSON kept among them."""

import json
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
Arrays: TypeAlias = dict[str, NDArray[Any]]


def json_array(value: Any) -> NDArray[np.uint8]:
    """`value` as the bytes of its JSON, as a stored state holds nothing but arrays."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def json_value(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())


def numbered(names: Sequence[object]) -> IntArray:
    """A number for each of the `names`, counting them in the order in which they first occur."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return np.array([numbers[name] for name in names], int)


def under(prefix: str, arrays: Arrays) -> Arrays:
    """`arrays` named so that they can share one state with others. `part_of` gets them back."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def part_of(state: Arrays, prefix: str) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): state[name] for name in state if name.startswith(start)}
