"""Convolution, batch norm and 2 x 2 max pooling, with fewer passes over the large maps."""

from typing import Any

import torch
from torch import Tensor, nn


def pooled_block(inputs: Tensor, convolution: nn.Module, norm: nn.BatchNorm2d) -> Tensor:
    """The same as `max_pool2d(norm(convolution(inputs)), 2)`.

    A norm with positive weights keeps each channel's order, so the pooling can come first.
    """
    quick = norm.training and inputs.device.type == "cpu"
    if not quick or (norm.affine and bool((norm.weight <= 0).any())):
        return nn.functional.max_pool2d(norm(convolution(inputs)), 2)
    # The norm cancels the bias, whose gradient is zero and yet takes as long as the weights'.
    still = {name: p.detach() for name, p in convolution.named_parameters() if name == "bias"}
    maps = torch.func.functional_call(convolution, still, inputs)
    pooled, mean, variance = _Standardised.apply(maps, norm.eps)
    assert norm.running_mean is not None and norm.running_var is not None and norm.momentum
    count = maps.numel() / len(mean)
    norm.running_mean.lerp_(mean, norm.momentum)
    norm.running_var.lerp_(variance * count / (count - 1), norm.momentum)
    if norm.affine:
        return torch.addcmul(norm.bias[:, None, None], pooled, norm.weight[:, None, None])
    return torch.as_tensor(pooled)


def _rows(maps: Tensor) -> Tensor:
    """Image rows x (width x channels): long enough for vector instructions, unlike 8 channels."""
    return maps.permute(0, 2, 3, 1).reshape(-1, maps.shape[3] * maps.shape[1])


class _Standardised(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, maps: Tensor, eps: float) -> tuple[Tensor, Tensor, Tensor]:
        rows, channels = _rows(maps), maps.shape[1]
        mean = rows.mean(dim=0).view(-1, channels).mean(dim=0)
        squares = torch.zeros(rows.shape[1])
        for part in rows.split(32):  # stays in the cache
            squares += (part - mean.repeat(maps.shape[3])).square_().sum(dim=0)
        variance = squares.view(-1, channels).mean(dim=0) / len(rows)
        pooled, places = nn.functional.max_pool2d(maps, 2, return_indices=True)
        scale = (variance + eps).rsqrt()
        pooled.sub_(mean[:, None, None]).mul_(scale[:, None, None])
        context.save_for_backward(maps, pooled, places, mean, scale)
        context.mark_non_differentiable(mean, variance)
        return pooled, mean, variance

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        maps, pooled, places, mean, scale = context.saved_tensors
        channels, width = maps.shape[1], maps.shape[3]
        given = gradients[0].contiguous(memory_format=torch.channels_last) * scale[:, None, None]
        level, slope = (
            _rows(part).sum(dim=0).view(-1, channels).sum(dim=0) * (channels / maps.numel())
            for part in (given, given * pooled)
        )
        slope *= scale
        # Every value has moved its channel's mean and variance; the maxima also count themselves.
        rows = torch.addcmul(
            (slope * mean - level).repeat(width), _rows(maps), -slope.repeat(width)
        )
        pixels = rows.view(len(maps), -1, channels)
        where, own = (part.permute(0, 2, 3, 1).flatten(1, 2) for part in (places, given))
        result = pixels.scatter_add_(1, where, own).unflatten(1, (-1, width)).permute(0, 3, 1, 2)
        return result, None
