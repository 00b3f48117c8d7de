"""Runs each argument as a `sionna-pcm` command, on a small slot and with few blocks."""

import importlib
import pkgutil
import shlex
import sys

from sionna_pcm import baselines, construction, links, loop
from sionna_pcm.cli.main import main
from sionna_pcm.construction.mcs import mcs_table
from sionna_pcm.loop import schemes

# Of a repeated option, the last counts.
OPTIONS = "--esno-db 14 --max-blocks 16 --resource-blocks 1 --quiet"
TRIAL_SYMBOLS, FEWEST_BLOCKS = 1 << 11, 16


def shorten_trials():
    for package in (baselines, construction, links, loop):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            names = vars(importlib.import_module(found.name))
            shorter = {"_TRIAL_SYMBOLS": TRIAL_SYMBOLS, "_FEWEST_BLOCKS": FEWEST_BLOCKS}
            shorter |= {"ROUNDS_OF_A_USER": 2, "_MOST_FITS": 1, "_MOST_LEAPS": 0}
            names.update({name: shorter[name] for name in shorter.keys() & names.keys()})


if __name__ == "__main__":
    shorten_trials()
    schemes.mcs_table = lambda number: mcs_table(number)[::6]
    for command in sys.argv[1:]:
        if main(shlex.split(command, comments=True) + OPTIONS.split()):
            sys.exit(f"failed: {command}")
