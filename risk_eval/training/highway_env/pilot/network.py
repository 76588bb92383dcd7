"""The pilot as torch sees it. `risk_planner.highway_env.pilot` computes the same, compiled."""

from __future__ import annotations

import numpy as np
import torch
from numpy.typing import NDArray

from risk_planner.highway_env.pilot.pilot import LAYERS

_OUTPUT_GAIN = 0.01
"""The last layer starts this small, so that all actions are about as likely at first."""


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = torch.nn.ModuleDict(
            {name: torch.nn.Linear(*sizes) for name, sizes in LAYERS.items()}
        )
        for name, layer in self.layers.items():
            torch.nn.init.orthogonal_(
                layer.get_parameter("weight"), _OUTPUT_GAIN if name == "scores" else 1
            )
            torch.nn.init.zeros_(layer.get_parameter("bias"))

    def forward(self, own: torch.Tensor, cars: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        layers = self.layers
        sample, slot = mask.nonzero().unbind(1)
        each = layers["car"](cars.flatten(0, 1).index_select(0, sample * mask.shape[1] + slot))
        each = layers["threat"]((each + layers["context"](own).index_select(0, sample)).relu_())
        counts = mask.sum(dim=1)
        # A bag of embeddings is torch's quickest maximum over groups of unequal size.
        traffic = torch.nn.functional.embedding_bag(
            torch.arange(len(each)), each, counts.cumsum(0) - counts, mode="max"
        )
        scene = layers["scene"](torch.cat([own, traffic.relu()], dim=1)).relu_()
        outputs: torch.Tensor = layers["scores"](layers["choice"](scene).relu())
        return outputs

    def weights(self) -> NDArray[np.float32]:
        """Return the parameters as `Root.pilot` holds them."""
        return torch.cat([p.detach().t().flatten() for p in self.parameters()]).numpy()

    def set_weights(self, weights: NDArray[np.float32]) -> None:
        parts = torch.tensor(weights).split([p.numel() for p in self.parameters()])
        with torch.no_grad():
            for parameter, part in zip(self.parameters(), parts, strict=True):
                parameter.t().copy_(part.view(parameter.t().shape))
