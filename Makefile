# Every target makes the environment it needs: .venv for Sionna 1.2, .venv-torch for Sionna 2.
PYTHON ?= python3
# What to give pip for PyTorch, for example "torch==2.13.0" or a CPU-only index.
TORCH ?= torch
TF_PYTHON := .venv/bin/python
TORCH_PYTHON := .venv-torch/bin/python
export TF_CPP_MIN_LOG_LEVEL ?= 2

.PHONY: demo test test-tf test-torch test-quick lint docs tutorials check-tutorials check-benchmarks check-install check-arm check-gpu

demo: .venv/ready
	$(TF_PYTHON) examples/demo.py

# Side by side with other work, PyTorch's threads spin while they wait for each other.
test check-tutorials check-benchmarks: export OMP_NUM_THREADS = 1

# They compare in NumPy, which cannot read a GPU's tensors.
check-tutorials check-benchmarks tutorials: export CUDA_VISIBLE_DEVICES =

# The environments are made one after the other; the two then run side by side.
test: .venv/ready .venv-torch/ready
	$(MAKE) --jobs 2 test-tf test-torch

test-tf: .venv/ready
	$(TF_PYTHON) -m pytest -q -m sionna

test-torch: .venv-torch/ready
	$(TORCH_PYTHON) -m pytest -q -o cache_dir=.venv-torch/.pytest_cache

# The tests that need no Sionna and are not marked as slow, for use while editing.
test-quick: .venv-torch/ready
	$(TORCH_PYTHON) -m pytest -q -x -m "not sionna and not slow" -o cache_dir=.venv-torch/.pytest_cache

lint: .venv/ready
	$(TF_PYTHON) -m ruff check .
	$(TF_PYTHON) -m ruff format --check .
	$(TF_PYTHON) -m mypy

# The site, in out/site/index.html. A warning fails the build.
docs: .venv/ready
	$(TF_PYTHON) -m sphinx -q -E -W --keep-going -c docs -d out/doctrees . out/site

# Runs the notebooks with few blocks, on both versions of Sionna side by side.
check-tutorials: .venv/ready .venv-torch/ready
	$(TF_PYTHON) tutorials/run.py --quick & first=$$!; \
	$(TORCH_PYTHON) tutorials/run.py --quick; second=$$?; wait $$first && exit $$second

# Runs every study on a few blocks, into out/check, on both versions of Sionna side by side.
check-benchmarks: .venv/ready .venv-torch/ready
	$(TF_PYTHON) -m benchmarks.check & first=$$!; \
	$(TORCH_PYTHON) -m benchmarks.check; second=$$?; wait $$first && exit $$second
	$(TF_PYTHON) -m benchmarks.coarse --quick

# Runs the notebooks in full and saves their outputs.
tutorials: .venv/ready
	$(TF_PYTHON) tutorials/run.py --save

check-install: .venv/ready .venv-torch/ready
	bash .ci/check-install

# Decodes the same seeded blocks here and on emulated ARM. A decoder takes some minutes to compile there.
DECODERS ?= 5
check-arm: .venv/ready
	mkdir -p out
	$(TF_PYTHON) tests/seeded_bits.py --decoders $(DECODERS) >out/bits-here.txt
	PYTHON=$(TF_PYTHON) .ci/arm-python tests/seeded_bits.py --decoders $(DECODERS) >out/bits-arm.txt
	diff out/bits-here.txt out/bits-arm.txt

# The layers' tests on a GPU, then their times. It is no part of CI. For Sionna 1.2, add GPU_ENV=.venv.
GPU_ENV ?= .venv-torch
check-gpu: $(GPU_ENV)/ready
	$(GPU_ENV)/bin/python -m benchmarks.gpu --probe
	$(GPU_ENV)/bin/python -m pytest -q --gpu tests/layers
	$(GPU_ENV)/bin/python -m benchmarks.gpu

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(TF_PYTHON) -m pip install -q -e ".[tf,dask,dev]"
	touch $@

.venv-torch/ready: pyproject.toml
	$(PYTHON) -m venv .venv-torch
	$(TORCH_PYTHON) -m pip install -q $(TORCH)
	$(TORCH_PYTHON) -m pip install -q -e ".[torch,dask]" ipykernel nbclient nbformat pytest
	touch $@
