"""The rows of the manual's larger tables, as they follow from the published data."""

from helpers import ROOT

from benchmarks.shared.tables import read_table, where

DATA = ROOT / "docs" / "results" / "data"
NEAR_ML = "5G, EP", "5G, K-best", "5G, MMSE-PIC iterated"


def rows(name, **wanted):
    return where(read_table(DATA / f"{name}.csv"), **wanted)


def line(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def lead(row, rival, unit="db", digits=2):
    value, margin = (row[f"over_{rival}{part}_{unit}"] for part in ("", "_margin"))
    return "-" if value is None else f"{value:.{digits}f} ± {margin:.{digits}f}"


def by_setting(table, bler):
    settings = {}
    for row in rows(table, bler=bler):
        settings.setdefault((row["case"], row["bits_a_vector"]), {})[row["link"]] = row
    return sorted(settings.items())


def esno(links, name):
    return f"{links[name]['esno_db']:.2f}" if name in links else "-"


def stream_leads(bler):
    for (case, load), links in by_setting("streams_slots", bler):
        leads = (lead(links["ours"], x) for x in ("lmmse", "near_ml", "cancelled"))
        needs = (esno(links, x) for x in ("outage capacity", "ours, shaped", "ours"))
        yield line(case, load, *needs, *leads)


def stream_receivers():
    main = [links for (case, _), links in by_setting("streams_slots", 0.1) if case == "4x4 TDL-C"]
    for name in sorted(main[0], key=lambda name: main[0][name]["esno_db"]):
        times = [f"{row['value']:.3g}" for row in rows("speed_streams", case=name)]
        needs = (f"{x[name]['esno_db']:.2f} ± {x[name]['margin_db']:.2f}" for x in main)
        yield line(name, *needs, " / ".join(str(x[name]["streams"]) for x in main), *times or "-")


def rayleigh():
    for bler in (0.1, 0.01):
        for (_, load), links in by_setting("streams_rayleigh", bler):
            names = "outage capacity", "ours, shaped", "ours", "LDPC, cancelled", *NEAR_ML
            needs = (esno(links, name) for name in (*names, "5G, LMMSE"))
            yield line(load, bler, *needs, lead(links["ours"], "near_ml"))


def pusch():
    for row in rows("streams_pusch"):
        yield line(row["link"], f"{row['esno_db']:.2f}", lead(row, "lmmse"), lead(row, "kbest"))


def stream_decoder():
    for case in ("4x4", "4x4, shaped", "8x8", "12x64"):
        us = {row["what"]: row["value"] for row in rows("speed_streams", case=case)}
        whole, alone, factors = (
            us[x] for x in ("decode_streams", "its codes alone", "its factorisation")
        )
        yield line(case, f"{whole:,.0f}", f"{factors:,.0f}", f"{whole / alone:.1f}")


def loop_case(row):
    notes = {
        "predicted": row["is_predicted"],
        "1% feedback errors": row["feedback_errors_percent"],
        f"believing {row['believed_kmh']} km/h": row["believed_kmh"],
        f"{row['deadline_rounds']} rounds": row["deadline_rounds"] != 4,
        "two antennas": row["antennas"] == 2,
        f"{row['resource_blocks']} resource blocks": row["resource_blocks"] != 4,
    }
    return ", ".join([f"{row['speed_kmh']} km/h", *(note for note in notes if notes[note])])


def loops():
    cases = {}
    for row in rows("repair_speeds") + rows("repair_variants"):
        cases.setdefault(loop_case(row), []).append(row)
    for case, links in cases.items():
        cells = []
        for theirs, ours in zip(links[::2], links[1::2], strict=True):
            bits = (f"{x['throughput_bits_per_symbol']:.2f}" for x in (theirs, ours))
            cells += [*bits, lead(ours, "alike", "percent", 1)]
        yield line(case, *cells, *"-" * (6 - len(cells)))


def protocols():
    ours = rows("repair_speeds", speed_kmh=30, is_predicted=False, link="MLC, repaired")
    for row in rows("repair_protocols") + ours:
        figures = f"{row['lost_percent']:.1f}", f"{row['mean_delay_rounds']:.2f}"
        bits = f"{row['throughput_bits_per_symbol']:.2f}"
        yield line(row["link"], bits, lead(row, "sized", "percent", 1), *figures)


def ldpc_speed():
    for tf, torch in zip(rows("speed_ldpc_tf"), rows("speed_ldpc_torch"), strict=True):
        errors = f"{tf['ours_errors']} / {tf['sionna_errors']} of {tf['blocks']:,}"
        size = f"{tf['k']:,}, {tf['n']:,}"
        yield line(size, tf["base_graph"], tf["speed_up"], torch["speed_up"], errors)


def peak_power():
    for name in ("16qam", "64qam", "256qam"):
        cells = (
            rows("peak_power", constellation=name, is_spread=spread, is_shaped=shaped)[0]
            for spread in (False, True)
            for shaped in (False, True)
        )
        yield line(f"{name[:-3]}-QAM", *(f"{row['symbol_peaks_99_db']:.1f}" for row in cells))


PAGES = {
    "docs/results/streams.md": (
        lambda: stream_leads(0.1),
        lambda: stream_leads(0.01),
        *(stream_receivers, rayleigh, pusch, stream_decoder),
    ),
    "docs/results/adaptation.md": (loops, protocols),
    "docs/results/shaping.md": (peak_power,),
    "docs/performance.md": (ldpc_speed,),
}
