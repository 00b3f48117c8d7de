"""The processor that Numba compiles for."""

import numba
from llvmlite import binding


def cpu_identity() -> tuple[str, str, str]:
    """Its triple, its name and its features, such as "+avx2,-avx512f"."""
    try:
        from numba.core.registry import cpu_target

        return cpu_target.target_context.codegen().magic_tuple()
    except (ImportError, AttributeError):
        return _from_settings()


def _from_settings() -> tuple[str, str, str]:
    """The same from Numba's documented settings, for a release that keeps it elsewhere."""
    config = numba.config
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
        features = features if config.ENABLE_AVX else features.replace("+avx", "-avx")
    return binding.get_process_triple(), config.CPU_NAME or binding.get_host_cpu_name(), features
