"""Shaped codes under adaptive decoding with long lists, beside the limit for Gaussian inputs."""

import warnings

import numpy as np
from shaping import SIZES, design, gaussian_limit
from study import Study, with_margin

import sionna_pcm as pcm


def main() -> None:
    study, records = Study(__doc__), []
    warnings.filterwarnings("ignore", ".*floor of adaptive")
    target, grid = 0.1 if study.quick else 0.01, np.linspace(15, 4, 2000)
    with study.simulator() as simulator:
        for constellation, k in SIZES.items():
            record = {"constellation": constellation}
            for name, shaping in (("unshaped", False), ("shaped", True)):
                link = pcm.MLCLink(
                    design(constellation, shaping=shaping), list_size=1024, adaptive=True
                )
                found = simulator.required_esno(link, target, target_errors=study.errors(150))
                record[name] = with_margin(found)
            limit = np.interp(np.log(target), np.log(gaussian_limit(grid, k) + 1e-300), grid)
            records.append(
                record | {"limit": f"{limit:.2f}", "gap": f"{found.esno_db - limit:.2f}"}
            )
    study.table("long_lists", records)


if __name__ == "__main__":
    main()
