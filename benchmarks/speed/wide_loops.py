"""The memory of a tuned LDPC loop with four versions on wide slots, and the time to build it."""

from benchmarks.shared.study import Study
from benchmarks.shared.timing import Effort, Figure, Rows, peak_gigabytes, printed_numbers, timed

LINKS = """
import os, time
os.environ["SIONNA_PCM_CACHE_DIR"] = ""  # the trials take the most memory
import sionna.phy
import sionna_pcm as pcm
slot = pcm.OFDMSlot("TDL-C", {width}, estimation="lmmse", pilot_symbols=(2, 11), normalize=False)
start = time.process_time()
links = [
    pcm.LDPCLink(x.payload(slot.num_symbols), slot.num_symbols, x.constellation, num_rvs=4)
    for x in pcm.mcs_table()[:{count}]
]
print(time.process_time() - start)
"""
TUNED = """
loop = pcm.ClosedLoop(links, slot, report_delay=4, max_transmissions=4)
with pcm.Simulator(progress=False) as simulator:
    simulator.point(loop.tuned(simulator, 15, blocks=20), 15, max_blocks=60)
"""


def wide_loops(effort: Effort) -> Rows:
    for width in (1,) if effort.quick else (106, 273):
        links = LINKS.format(width=width, count=2 if effort.quick else 28)
        case = f"{width} RB"
        yield Figure("processor time to build 28 links", case, printed_numbers(links, {})[0], "s")
        if not effort.quick:
            yield Figure("peak memory of a tuned loop", case, peak_gigabytes(links + TUNED), "GB")


def main() -> None:
    study = Study(__doc__)
    study.table("speed_wide_loops", timed([wide_loops], Effort.of(study)))


if __name__ == "__main__":
    main()
