"""What a user waits for: the README's first BLER, a tuned curve, and the predictor."""

import subprocess
import sys
import tempfile
from functools import partial

import sionna_pcm as pcm
from benchmarks.shared import paired_loops as paired
from benchmarks.shared.first_bler import FIRST_BLER
from benchmarks.shared.study import ROOT, Study
from benchmarks.shared.timing import (
    Effort,
    Figure,
    Rows,
    microseconds_per_block,
    printed_numbers,
    seconds,
    simulation,
    timed,
)

PREDICTED_BLOCKS = 2016
# The same curve in two ways, each in a fresh process.
COMMAND = """
from sionna_pcm.cli.main import main
main("throughput --schemes rf2 --harq-method repair --report-delay 4 --resource-blocks 4 "
     "--estimation lmmse --speed 8 --esno-db 10,15 --max-blocks {blocks} --quiet".split())
"""
IN_PYTHON = """
import functools
import sionna_pcm as pcm
slot = pcm.OFDMSlot("TDL-C", 4, estimation="lmmse", speed=8)
family = pcm.CodeFamily(slot.num_symbols, crc_degree="CRC24C")
payloads = [x.payload(slot.num_symbols) for x in pcm.mcs_table(2)]
loop = pcm.ClosedLoop(
    family, slot, report_delay=4, harq="repair", max_transmissions=4, payloads=payloads
)
with pcm.Simulator(progress=False) as simulator:
    tuned = functools.cache(functools.partial(loop.tuned, simulator, blocks=min({blocks}, 2000)))
    simulator.curve(tuned, [10, 15], max_blocks={blocks}, throughput_precision=0.01)
"""


def first_bler(effort: Effort) -> Rows:
    with tempfile.TemporaryDirectory() as empty:
        environment = {} if effort.quick else {"NUMBA_CACHE_DIR": empty}
        sionna, whole = printed_numbers(FIRST_BLER, environment)
    yield Figure("the README's first BLER", "no compile cache", whole, "s")
    yield Figure("of that, importing Sionna", "no compile cache", sionna, "s")


def tuned_curve(effort: Effort) -> Rows:
    def run(script: str, blocks: int) -> None:
        command = [sys.executable, "-c", script.format(blocks=blocks)]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)

    run(COMMAND, 24)  # the kernels and the trials are cached from here on
    for case, script in (("the command", COMMAND), ("Python", IN_PYTHON)):
        yield Figure("two tuned points", case, seconds(partial(run, script, 100_000)), "s")


def prediction(effort: Effort) -> Rows:
    """At rest the predictor leaves the codes as they were, so the difference is its own work."""
    slot = paired.practical_slot(4, 0)
    for scheme, harq in (("rf2", "repair"), ("ldpc-crc", "sized")):
        loops = {
            predictor: pcm.ClosedLoop.best(
                scheme, slot, harq=harq, report_delay=paired.DELAY, predictor=predictor
            )
            for predictor in (None, "wiener")
        }
        jobs = {x: simulation(loop, paired.ESNO_DB, PREDICTED_BLOCKS) for x, loop in loops.items()}
        us = microseconds_per_block(jobs, effort.rounds)
        ratio = us["wiener"] / us[None]
        yield Figure("a point with prediction", f"{scheme}, {harq}", ratio, "times that without")


def main() -> None:
    study = Study(__doc__)
    measures = study.cases((first_bler, tuned_curve, prediction))
    study.table("speed_waits", timed(measures, Effort.of(study, 3)))


if __name__ == "__main__":
    main()
