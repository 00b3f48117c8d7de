"""Executes the notebooks."""

import argparse
import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient


def is_log(output):
    """Progress bars and TensorFlow's notices."""
    return output.get("name") == "stderr" or output.get("text", "").startswith("WARNING:tensorflow")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("notebooks", nargs="*", type=Path, help="default: all")
mode = parser.add_mutually_exclusive_group()
mode.add_argument("--quick", action="store_true", help="simulate only a few blocks")
mode.add_argument("--save", action="store_true", help="write the outputs into the notebooks")
options = parser.parse_args()
os.environ["PCM_QUICK"] = "1" if options.quick else ""

for path in options.notebooks or sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=1200, record_timing=False, coalesce_streams=True).execute()
    if options.save:
        for cell in notebook.cells:
            if "outputs" in cell:
                cell.outputs = [output for output in cell.outputs if not is_log(output)]
        nbformat.write(notebook, path)
    print(f"ran {path.name}")
