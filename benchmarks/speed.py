"""Decoder speed and memory, beside the installed Sionna's. Run it on an idle machine."""

import speed_native
import speed_processes
import speed_sionna
from study import Study


def main() -> None:
    study = Study(
        __doc__,
        ("--native-only", "nothing that involves Sionna"),
        ("--sionna-only", "only the comparisons with Sionna"),
        ("--sionna-xla", "only Sionna 1.2's polar decoder under XLA, which compiles for minutes"),
    )
    groups = {f"speed_sionna_{'tf' if speed_sionna.IS_TF else 'torch'}": speed_sionna.MEASURES}
    if study.options.sionna_xla:
        groups = {"speed_sionna_xla": (speed_sionna.sionna_under_xla,)}
    elif not study.options.sionna_only:
        groups = {
            "speed_native": speed_native.MEASURES + speed_processes.MEASURES,
            **({} if study.options.native_only else groups),
        }
    for name, measures in groups.items():
        rows = [row for measure in measures for row in measure(1 if study.quick else 5)]
        study.table(name, [dict(zip(("what", "measured"), row, strict=True)) for row in rows])


if __name__ == "__main__":
    main()
