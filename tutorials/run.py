"""Executes the notebooks."""

import argparse
from pathlib import Path

import nbformat
from nbclient import NotebookClient

# Runs before each notebook under --quick, so that the notebooks need no switch of their own.
FEW_BLOCKS = """
import sionna_pcm as pcm
from sionna_pcm.baselines import shaping_trial
from sionna_pcm.construction.trials import auto

def point(self, link, esno_db, *, target_errors=100, max_blocks=100_000, full=pcm.Simulator.point):
    return full(self, link, esno_db, target_errors=5, max_blocks=min(max_blocks, 64))

pcm.Simulator.point = point
auto._TRIAL_SYMBOLS = shaping_trial._TRIAL_SYMBOLS = 1 << 14
"""
SHORTER = {
    "SLOTS, USERS, K, N = 50,": "SLOTS, USERS, K, N = 2,",
    "PHASE_RMS = 2000,": "PHASE_RMS = 200,",
    "TUNING, COUNTED = 800, 4800": "TUNING, COUNTED = 16, 64",
    "BLOCKS = 200  # at each Es/N0": "BLOCKS = 4",
}
# In a notebook, TensorFlow prints its notices among the results.
QUIET = "--IPKernelApp.exec_lines=__import__('logging').disable(30)"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("notebooks", nargs="*", type=Path, help="default: all")
mode = parser.add_mutually_exclusive_group()
mode.add_argument(
    "--quick", action="store_true", help="simulate only a few blocks"
)
mode.add_argument(
    "--save", action="store_true", help="write the outputs into the notebooks"
)
options = parser.parse_args()

for path in options.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    if options.quick:
        for cell in notebook.cells:
            for full, short in SHORTER.items():
                cell.source = cell.source.replace(full, short)
        notebook.cells.insert(0, nbformat.v4.new_code_cell(FEW_BLOCKS))
    settings = {
        "record_timing": False,
        "coalesce_streams": True,
        "extra_arguments": [QUIET],
    }
    NotebookClient(
        notebook,
        timeout=1200,
        resources={"metadata": {"path": path.parent}},
        **settings,
    ).execute()
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [
                output
                for output in cell.outputs
                if output.get("name") != "stderr"
            ]
            figures = sum(
                "image/png" in output.get("data", {}) for output in cell.outputs
            )
            assert figures <= 1, (
                f"{path.name} shows a figure twice: {cell.source}"
            )
    if options.save:
        nbformat.write(notebook, path)
    print(f"ran {path.name}")
