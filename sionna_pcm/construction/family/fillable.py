"""What the parts of this folder may ask of the `CodeFamily` that is built from them."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ...code.family import Family
from ...code.mlc_code import MLCPolarCode
from ..theory.block_rates import SinrProfiles


class Fillable(Family):
    @abstractmethod
    def fill(
        self,
        sinr: ArrayLike,
        k: ArrayLike | None = None,
        *,
        margin_db: ArrayLike = 0,
        payloads: ArrayLike | None = None,
    ) -> np.ndarray: ...

    @abstractmethod
    def code(self, sizes: ArrayLike) -> MLCPolarCode: ...

    @abstractmethod
    def _sizes(self, profiles: SinrProfiles, k: np.ndarray) -> np.ndarray:
        """For the payloads `k` [B], without a margin."""
