"""The instructions for a block on 64-bit ARM, counted under emulation. They are not times."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from benchmarks.shared.study import ROOT, Study
from benchmarks.shared.tables import rounded

CASES = [(case, kind) for case in ("binary", "64-QAM") for kind in ("float32", "int16")]
BLOCKS = 64
# The plugin reports at each getppid().
SCRIPT = f"""
import os
from benchmarks.shared.timing import received
for case, arithmetic in {CASES}:
    job = received(case, {BLOCKS}).decoding(arithmetic=arithmetic)
    job.run()
    os.getppid(), job.run(), os.getppid()
"""


def emulated(**environment: str) -> list[int]:
    command = [str(ROOT / ".ci" / "arm-python"), "-c", SCRIPT]
    return list(map(int, subprocess.check_output(command, env=os.environ | environment).split()))


def build_plugin(folder: Path) -> Path:
    about = subprocess.check_output(["qemu-aarch64", "--version"], text=True)
    interface = 1 if int(re.findall(r"\d+(?=\.)", about)[0]) < 9 else 2
    source, plugin = Path(__file__).with_name("count_instructions.c"), folder / "count.so"
    options = ["-shared", "-fPIC", "-O2", f"-DINTERFACE_VERSION={interface}"]
    subprocess.run(["cc", *options, source, "-o", plugin], check=True)
    return plugin


def main() -> None:
    study = Study(__doc__)
    emulated()  # the kernels compile faster without the plugin
    with tempfile.TemporaryDirectory() as folder:
        counts = emulated(QEMU_PLUGIN=str(build_plugin(Path(folder))))
    rows = [
        {"case": case, "arithmetic": kind, "instructions_millions": rounded(n / BLOCKS / 1e6, 2)}
        for (case, kind), n in zip(CASES, map(int.__sub__, counts[1::2], counts[::2]), strict=True)
    ]
    study.table("speed_arm", rows)


if __name__ == "__main__":
    main()
