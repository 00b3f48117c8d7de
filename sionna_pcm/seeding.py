"""Runs a user's code on seeded global generators, without importing any framework."""

import importlib
import random
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from types import ModuleType

import numpy as np

DESIGN_SEED = 38_212
_ONE_AT_A_TIME = threading.RLock()

Generators = Sequence[np.random.Generator | np.random.RandomState]


def one_at_a_time() -> AbstractContextManager[bool]:
    """No other thread runs a user's code meanwhile."""
    return _ONE_AT_A_TIME


@contextmanager
def seeded(seed: int, generators: Generators = ()) -> Iterator[None]:
    """Seed every global stream and NumPy's `generators`; afterwards put each back where it was."""
    with _ONE_AT_A_TIME, ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        random.seed(seed)
        restore.callback(np.random.set_state, np.random.get_state())
        np.random.seed(seed if seed < 2**32 else divmod(seed, 2**32))
        for index, generator in enumerate(generators):
            _seed_generator(generator, [seed, index, 1], restore)
        if torch := sys.modules.get("torch"):
            _seed_torch(torch, seed, restore)
        if "tensorflow" in sys.modules:
            _seed_eager_tensorflow(seed, restore)
        if config := getattr(sys.modules.get("sionna.phy"), "config", None):
            restore.callback(config.py_rng.setstate, config.py_rng.getstate())
            if hasattr(config, "tf_rng"):
                restore.callback(config.tf_rng.reset, config.tf_rng.state.numpy())
            restore.callback(vars(config).update, dict(vars(config)))
            config.seed = seed
        yield


def load_sionna() -> None:
    """`seeded` reaches only what is imported. Whoever needs a missing Sionna will say so."""
    with suppress(ImportError):
        importlib.import_module("sionna.phy")


def _seed_generator(
    generator: np.random.Generator | np.random.RandomState, entropy: list[int], restore: ExitStack
) -> None:
    if isinstance(generator, np.random.RandomState):
        restore.callback(generator.set_state, generator.get_state())
        generator.seed(np.random.SeedSequence(entropy).generate_state(4))
    else:
        source = generator.bit_generator
        restore.callback(setattr, source, "state", source.state)
        source.state = type(source)(entropy).state


def _seed_torch(torch: ModuleType, seed: int, restore: ExitStack) -> None:
    """A GPU's generator lives on the host, so no device is touched."""
    generators = [torch.default_generator]
    if torch.cuda.is_available():
        torch.cuda.init()
        generators += torch.cuda.default_generators
    for index, generator in enumerate(generators):
        restore.callback(generator.set_state, generator.get_state())
        generator.manual_seed(seed + index)  # as Sionna does


def _seed_eager_tensorflow(seed: int, restore: ExitStack) -> None:
    """`tf.random.set_seed` cannot be undone, and makes every traced function start anew."""
    from tensorflow.python.eager.context import context

    eager = context()
    stream = random.Random(seed)
    unused = stream.getstate()

    def forget_kernels() -> None:  # a cached random kernel would carry on its stream
        if stream.getstate() != unused:
            eager.clear_kernel_cache()

    restore.callback(vars(eager).update, {key: vars(eager).get(key) for key in ("_seed", "_rng")})
    restore.callback(forget_kernels)
    vars(eager).update(_seed=seed, _rng=stream)
