"""The LeNet encoder with its mirror image as the decoder."""

from torch import Tensor, nn

from ssmon.detectors.neural.lenet import EMBEDDING, FILTERS, KERNEL, LEAK, LeNet, dense_block
from ssmon.detectors.neural.objective import Objective


class LeNetAutoencoder(Objective):
    """Upsampling undoes each pooling, and a transposed convolution each convolution."""

    def __init__(
        self, channels: int, scales: int, bins: int, gives_error: bool = False, bias: bool = True
    ) -> None:
        super().__init__()
        self.gives_error = gives_error
        self.encoder = LeNet(channels, scales, bins, bias=bias)
        layers: list[nn.Module] = [nn.Sigmoid()]
        for inputs, outputs in zip((channels, *FILTERS), FILTERS, strict=False):
            scales, bins = scales - KERNEL + 1, bins - KERNEL + 1
            layers[:0] = [
                nn.BatchNorm2d(outputs),
                nn.LeakyReLU(LEAK),
                nn.Upsample((scales, bins)),
                nn.ConvTranspose2d(outputs, inputs, KERNEL),
            ]
            scales, bins = scales // 2, bins // 2
        self.decoder = nn.Sequential(
            dense_block(EMBEDDING, 32),
            nn.Linear(32, FILTERS[-1] * scales * bins),
            nn.Unflatten(1, (FILTERS[-1], scales, bins)),
            ChannelsLast(),
            *layers,
        )

    def forward(self, images: Tensor) -> Tensor:
        if self.gives_error:
            return self._errors(images)
        return self.encoder.embedding(self.encoder.maps(images))

    def losses(self, inputs: Tensor, variants: Tensor) -> dict[str, Tensor]:
        return {"loss": self._errors(inputs).mean()}

    def _errors(self, images: Tensor) -> Tensor:
        return (self.decoder(self.encoder(images)) - images).square().mean(dim=(2, 3))


class ChannelsLast(nn.Module):
    """The memory layout in which convolutions with few channels are fastest."""

    def forward(self, maps: Tensor) -> Tensor:
        return maps.permute(0, 2, 3, 1).contiguous().permute(0, 3, 1, 2)
