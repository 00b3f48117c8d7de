"""A slot made of Sionna's blocks throughout. Works with Sionna 1.2 and 2."""

from typing import Any

import numpy as np

from ...inputs.checks import as_array
from ...sionna_line import layer_package
from .model_paths import ModelPaths, named_model
from .slot_settings import DEFAULT_PILOTS, SYMBOLS, SlotSettings

# Sionna holds every path at every element and antenna pair; few at once stay in the cache.
_ELEMENTS_AT_ONCE = 1 << 17
_MOST_ENTRIES = 1 << 24


class SlotBlocks:
    def __init__(
        self,
        settings: SlotSettings,
        pilots: tuple[int, ...] = DEFAULT_PILOTS,
        covariance: Any = None,
    ) -> None:
        from sionna.phy import channel, ofdm
        from sionna.phy.mimo import StreamManagement

        s = self._settings = settings
        per_user = s.num_streams // s.num_users
        self.grid = grid = ofdm.ResourceGrid(
            num_ofdm_symbols=SYMBOLS,
            fft_size=s.num_subcarriers,
            subcarrier_spacing=s.subcarrier_spacing,
            num_tx=s.num_users,
            num_streams_per_tx=per_user,
            pilot_pattern="kronecker",
            pilot_ofdm_symbol_indices=list(pilots),
        )
        streams = StreamManagement(np.ones((1, s.num_users), int), per_user)
        self._map = ofdm.ResourceGridMapper(grid)
        self._frequencies = channel.subcarrier_frequencies(grid.fft_size, s.subcarrier_spacing)
        self.apply = channel.ApplyOFDMChannel()
        self.estimate = _estimator(grid, s, covariance)
        self._equalize = ofdm.LMMSEEqualizer(grid, streams)
        self._shape = s.num_users, per_user, int(grid.num_data_symbols)
        elements = self._shape[2] * s.num_streams * s.num_rx_antennas
        self._step = max(_ELEMENTS_AT_ONCE // elements, 1)
        if s.estimation == "lmmse":
            self._step = min(self._step, _MOST_ENTRIES // _lmmse_entries(s))
        if not isinstance(s.model, str):
            self._paths = ModelPaths(s)
            return
        model = named_model(s)
        self._run: Any = lambda x, no: self.through(
            x, no, *model(len(x), SYMBOLS, s.subcarrier_spacing)
        )
        if layer_package("OFDMSlot") == "tf":
            import tensorflow as tf

            def run(x: Any, no: Any) -> Any:
                return self.through(x, no, *model(tf.shape(x)[0], SYMBOLS, s.subcarrier_spacing))

            inputs = [tf.TensorSpec([None, *self._shape], tf.complex64), tf.TensorSpec([])]
            self._run = tf.function(run, input_signature=inputs)

    def __call__(self, x: np.ndarray, no: float) -> tuple[np.ndarray, ...]:
        """`y` and `no_eff` for `x` [slots, streams, symbols]."""
        from sionna.phy import config

        sent = x.reshape(-1, *self._shape)
        step = self._step
        pieces = []
        if isinstance(self._settings.model, str):
            pieces = [self._run(sent[i : i + step], np.float32(no)) for i in range(0, len(x), step)]
        else:
            for a, tau in self._paths.impulse_responses(len(x), config.np_rng):
                tau = np.broadcast_to(tau, (len(a), *tau.shape[1:]))
                for part in (slice(i, min(i + step, len(a))) for i in range(0, len(a), step)):
                    pieces.append(
                        self.through(sent[part], np.float32(no), *_tensors(a[part], tau[part]))
                    )
                sent = sent[len(a) :]
        return tuple(np.concatenate(list(map(as_array, c))) for c in zip(*pieces, strict=True))

    def through(self, x: Any, no: Any, a: Any, tau: Any) -> Any:
        """The same on the paths `a` and `tau`."""
        from sionna.phy.channel import cir_to_ofdm_channel

        h = cir_to_ofdm_channel(self._frequencies, a, tau, self._settings.normalize)
        y = self.apply(self._map(x), h, no)
        if self._settings.estimation != "known":
            return self._equalize(y, *self.estimate(y, no), no)
        return self._equalize(y, h, 0.0, no)


def _estimator(grid: Any, s: SlotSettings, covariance: Any) -> Any:
    from sionna.phy import config, ofdm

    if s.estimation != "lmmse":
        how = "lin" if s.estimation == "linear" else "nn"
        return ofdm.LSChannelEstimator(grid, interpolation_type=how)
    told = covariance.time, covariance.over_frequency(s.num_subcarriers)
    matrices = [_tensor(x.astype(config.np_cdtype)) for x in told]
    if not hasattr(ofdm, "LMMSEInterpolator"):  # later releases make it an estimator
        return ofdm.LMMSEChannelEstimator(grid, *matrices, order="f-t")
    interpolator = ofdm.LMMSEInterpolator(grid.pilot_pattern, *matrices, order="f-t")
    return ofdm.LSChannelEstimator(grid, interpolator=interpolator)


def _tensors(a: np.ndarray, tau: np.ndarray) -> list[Any]:
    from sionna.phy import config

    a = np.broadcast_to(a, (*a.shape[:-1], SYMBOLS)).astype(config.np_cdtype)
    return [_tensor(a), _tensor(tau.astype(a.real.dtype))]


def _tensor(array: np.ndarray) -> Any:
    from sionna.phy import config

    if layer_package("OFDMSlot") == "tf":
        import tensorflow as tf

        return tf.constant(array)
    import torch

    return torch.as_tensor(array, device=config.device)


def check_memory(s: SlotSettings) -> None:
    if s.estimation == "lmmse" and (entries := _lmmse_entries(s)) > _MOST_ENTRIES:
        raise ValueError(
            f"resource_blocks must keep the covariances of Sionna's LMMSE filter within "
            f"{_MOST_ENTRIES:,} entries a slot, got {s.resource_blocks} with {entries:,}: "
            "take fewer, or backend='auto'"
        )


def _lmmse_entries(s: SlotSettings) -> int:
    return s.num_rx_antennas * s.num_streams * SYMBOLS * s.num_subcarriers**2
