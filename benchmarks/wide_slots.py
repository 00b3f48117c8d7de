"""A slot of 273 resource blocks at rate 1/2 on AWGN, beside LDPC segmented as in NR."""

from study import Study, with_margin

import sionna_pcm as pcm

NUM_SYMBOLS = 273 * 156


def main() -> None:
    study, records = Study(__doc__), []
    with study.simulator() as simulator:
        for m in (4,) if study.quick else (4, 6):
            size = m * NUM_SYMBOLS // 2, NUM_SYMBOLS, f"{2**m}qam"
            links = {
                "5G LDPC": pcm.LDPCLink(*size, crc_degree="CRC24A"),
                "MLC": pcm.MLCLink(pcm.construct(*size)),
                "MLC, shaped": pcm.MLCLink(pcm.construct(*size, shaping=True)),
                "BICM": pcm.MLCLink(pcm.construct(*size, scheme="bicm")),
            }
            records.append({"QAM": 2**m})
            for name, link in links.items():
                found = simulator.required_esno(link, 0.1, target_errors=study.errors(30))
                records[-1][name] = with_margin(found)
    study.table("wide_slots", records)


if __name__ == "__main__":
    main()
