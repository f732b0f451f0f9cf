"""The SSMSPC detector. torch is imported only once a network is needed."""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from annotated_types import Ge, MinLen

from ssmon.arrays import Arrays, FloatArray
from ssmon.cycles.cycle import Cycle, CycleInfo
from ssmon.cycles.cycle_set import CycleSet
from ssmon.detectors.base import Finding, FitContext
from ssmon.detectors.features import FeatureDetector
from ssmon.detectors.images import Scalograms
from ssmon.detectors.regions import find_regions, half_height
from ssmon.detectors.ssmspc.augment import Augmentation, Augmenter, Shift
from ssmon.detectors.ssmspc.t2 import T2
from ssmon.errors import InputError
from ssmon.settings import Count, Natural, NonNegative, Positive, Probability, Share

if TYPE_CHECKING:
    from torch import Tensor

    from ssmon.detectors.neural.lenet import LeNet

Task = Literal["transformation", "location"]


@dataclass(kw_only=True, eq=False)
class Ssmspc(FeatureDetector):
    """A network learns to spot planted changes in scalograms; T² of its features is the score.

    `configs/detector/ssmspc-paper.yaml` is the literal recipe. The defaults depart from it so
    that ten cycles suffice; docs/detectors.md gives the reason for each departure.
    """

    name = "ssmspc"
    fewest_cycles = 3

    scalogram: Scalograms = field(default_factory=Scalograms)
    augmentations: Annotated[tuple[Augmentation, ...], MinLen(2)] = (
        "identity",
        "cut_paste",
        "mean_shift",
        "missing_signal",
    )
    windows: Count = 5
    shift: Shift = "spread"
    tasks: Annotated[tuple[Task, ...], MinLen(1)] = ("transformation", "location")
    fresh_cycles: Count | None = 16
    encoder: Literal["pooled", "table3"] = "pooled"
    epochs: Natural = 20
    batch_size: Annotated[int, Ge(2)] = 16
    learning_rate: Positive = 1e-2
    weight_decay: NonNegative = 1e-3
    features: Literal["positions", "embedding"] = "positions"
    centre: Literal["nearest", "mean"] = "nearest"
    shrinkage: Share = 0.5
    timing: Share = 0.1
    regions: Literal["positions", "gradcam"] = "positions"
    region_alpha: Probability = 0.02

    def refit(self) -> Literal["partial"]:
        return "partial"

    def memorises(self) -> bool:
        return self.centre == "nearest"

    def t2_dimensions(self) -> int | None:
        plain = self.features == "embedding" and self.centre == "mean" and not self.shrinkage
        return self._t2.whitening.shape[1] if plain else None

    def _prepare(self, cycles: CycleSet, context: FitContext) -> Arrays:
        for info in cycles.infos:
            self._check_length(info)
        self.state = self.scalogram.fit(cycles, self._torch_device)
        usual = np.mean([self._image(cycle.values) for cycle in cycles.spread(32)], axis=0)
        return {**self.state, "usual": usual, **self._pretrain(cycles, context)}

    def _learn(self, features: FloatArray, context: FitContext) -> Arrays:
        t2 = T2.fit(features, self.shrinkage, self.centre == "nearest", self.timing)
        return {"centres": t2.centres, "whitening": t2.whitening}

    def _pretrain(self, cycles: CycleSet, context: FitContext) -> Arrays:
        from ssmon.detectors.neural.training import Recipe, train
        from ssmon.detectors.neural.weights import seeded, weights_of
        from ssmon.detectors.ssmspc.pretext import PretextData, PretextNetwork

        with seeded(context.seed):
            network = PretextNetwork(self._new_encoder(), len(self.augmentations), self.windows)
        if self.epochs:
            augmenter = Augmenter(self.windows, self.shift)
            data = PretextData(
                cycles,
                self.augmentations,
                augmenter,
                self.scalogram,
                self.state,
                self._torch_device,
                self.batch_size,
            )
            train(
                network.to(self._torch_device),
                data.fresh(self.fresh_cycles) if self.fresh_cycles else data.fixed(context.seed),
                lambda batch: network.losses(batch, self.tasks),
                Recipe(self.epochs, self.learning_rate, self.weight_decay),
                context,
            )
        return weights_of(network.encoder)

    def _judge(self, features: FloatArray) -> float:
        return float(self._t2(features).max())

    def _explain(self, cycle: Cycle) -> Finding:
        from ssmon.detectors.ssmspc import gradcam

        self._check_length(cycle)
        image = self._image(cycle.values)
        by_gradient = self.regions == "gradcam" or self.features == "embedding"
        maps, tensor = self._encode(image, with_gradient=by_gradient)
        features = tensor.detach().cpu().numpy()
        t2 = self._t2(features)
        bins, first_centre = self.scalogram.bins, self._encoder.first_centre
        if by_gradient:
            heat = gradcam.heatmap(maps, tensor, self._t2.gradient(features))
            evidence, delta = gradcam.evidence_over_time(
                heat, first_centre, bins, self.region_alpha
            )
        else:
            centres = first_centre + 2 + 8 * np.arange(len(t2))
            evidence = np.interp(np.arange(bins) + 0.5, centres, t2)
            delta = half_height(evidence)
        blame = ((image - self.state["usual"]) ** 2).mean(axis=1).T
        regions = find_regions(evidence, delta, cycle.duration_s, self.channels, blame)
        return Finding(float(t2.max()), regions)

    def _check_length(self, cycle: CycleInfo) -> None:
        if cycle.samples < 2 * self.windows:
            raise InputError(
                f"Cycle '{cycle.id}' has {cycle.samples} samples, and ssmspc needs two in each of "
                f"its {self.windows} windows. Check the recording, or use the default detector."
            )

    def _image(self, values: FloatArray) -> FloatArray:
        return self.scalogram.image(values, self.state, self._torch_device)

    def _features(self, cycle: Cycle) -> FloatArray:
        self._check_length(cycle)
        return self._encode(self._image(cycle.values))[1].cpu().numpy()

    def _encode(self, image: FloatArray, with_gradient: bool = False) -> tuple["Tensor", "Tensor"]:
        """The last convolutional maps, and the positions x variables that T² is taken of."""
        import torch

        with torch.no_grad():
            maps = self._encoder.maps(torch.from_numpy(image)[None].to(self._torch_device))
        with torch.set_grad_enabled(with_gradient):
            maps.requires_grad_(with_gradient)
            if self.features == "embedding":
                return maps, self._encoder.embedding(maps)
            return maps, self._encoder.positions(maps)[0]

    def _new_encoder(self) -> "LeNet":
        from ssmon.detectors.neural.lenet import LeNet

        windows = self.windows if self.encoder == "pooled" else None
        return LeNet(len(self.channels), self.scalogram.scales, self.scalogram.bins, windows)

    @functools.cached_property
    def _encoder(self) -> "LeNet":
        from ssmon.detectors.neural.weights import restored

        return restored(self._new_encoder, self.state, self._torch_device)

    @functools.cached_property
    def _t2(self) -> T2:
        return T2(self.state["centres"], self.state["whitening"], self.timing)

    @functools.cached_property
    def _torch_device(self) -> str:
        from ssmon.detectors.neural.devices import pick_device

        return pick_device(self.device)
