import contextlib
import importlib.util
import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
# Spares torch.compile its trial builds for each of the processor's instruction sets.
os.environ.setdefault("TORCHINDUCTOR_VEC_ISA_OK", "1")
os.environ["SIONNA_PCM_CACHE_DIR"] = ""  # tests neither read nor fill the user's cache


def pytest_addoption(parser):
    parser.addoption("--gpu", action="store_true", help="let Sionna take a GPU")


def pytest_configure(config):
    if not config.getoption("--gpu", False):
        os.environ["CUDA_VISIBLE_DEVICES"] = ""
    elif importlib.util.find_spec("torch"):
        import torch

        # The tests compare in NumPy, which cannot read a device's tensors.
        on_host = torch.Tensor.__array__
        torch.Tensor.__array__ = lambda x, *dtype, **_: on_host(x.cpu(), *dtype)


def pytest_collection_modifyitems(items):
    """What only reads Sionna's tables is marked `sionna(only_beside=...)`, to run once."""
    for item in items:
        if marker := item.get_closest_marker("sionna"):
            for module in ("sionna", *marker.kwargs.values()):
                if importlib.util.find_spec(module) is None:
                    item.add_marker(pytest.mark.skip(reason=f"needs {module}"))


@pytest.fixture(scope="session")
def line():
    """The installed Sionna's framework, behind the few calls that the tests need."""
    from lines import installed_line

    return installed_line()


@pytest.fixture
def unoptimized_graphs():
    """For large TensorFlow graphs that run once: optimising them takes longer than all else."""
    if importlib.util.find_spec("tensorflow") is None:
        yield
        return
    from tensorflow import config

    config.optimizer.set_experimental_options({"disable_meta_optimizer": True})
    yield
    config.optimizer.set_experimental_options({"disable_meta_optimizer": False})


@pytest.fixture
def simulator():
    import sionna_pcm as pcm

    with pcm.Simulator(progress=False) as simulator:
        yield simulator


@pytest.fixture
def cluster(tmp_path):
    from cluster import Cluster

    pytest.importorskip("distributed")
    with contextlib.ExitStack() as cleanup:
        yield Cluster(tmp_path, cleanup)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in a new folder; gives its status, output and messages."""
    from sionna_pcm.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
