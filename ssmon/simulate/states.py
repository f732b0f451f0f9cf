"""A simulated plant that moves between operating states, with faults hidden among them."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from ssmon.cycles.cycle import Cycle


def switching_cycles(
    count: int,
    seed: int,
    fault: Literal["bias", "gain", "noise"] | None = None,
    strength: float = 1.0,
    samples: int = 400,
) -> Iterator[Cycle]:
    """Five sensors see two hidden loads, which jump between three states at random times.

    A fault changes one sensor by about its noise, which is a fortieth of its spread. So each
    sensor alone looks normal, and only how they relate gives the fault away.
    """
    plant = np.random.default_rng(0)
    levels, mixings = plant.normal(0, 4, (3, 2)), plant.normal(size=(2, 5))
    mixings = mixings + 0.3 * plant.normal(size=(3, 2, 5))
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        states = rng.integers(3, size=4)[
            np.searchsorted(np.sort(rng.random(3)), np.arange(samples) / samples)
        ]
        swing = np.einsum("nl,nlc->nc", rng.normal(size=(samples, 2)), mixings[states])
        values = np.einsum("nl,nlc->nc", levels[states], mixings[states]) + swing
        values += 0.1 * rng.normal(size=values.shape)
        sensor = rng.integers(5)
        change = {
            None: 0.0,
            "bias": 1.0,
            "gain": swing[:, sensor],
            "noise": rng.normal(size=samples),
        }
        values[:, sensor] += 0.1 * strength * np.asarray(change[fault])
        yield Cycle(
            id=f"simulated-{fault or 'good'}-{seed}-{number}",
            values=values,
            channels=tuple(f"sensor_{n}" for n in range(5)),
            rate_hz=10.0,
            label="bad" if fault else "good",
            meta={"simulated": "states", **({"sensor": f"sensor_{sensor}"} if fault else {})},
        )
