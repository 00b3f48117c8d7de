"""One loop of every kind that release 0.6 had, in the arguments of that release."""

import sionna_pcm as pcm

ESNO_DB, BLOCKS = 10, 96
PAYLOADS = range(40, 520, 40)
OLD = {"report_delay": 4}
REPAIR = OLD | {"harq": "repair", "max_transmissions": 4, "blocks_per_user": 8}
NAMED = {"feedback": "code"}
# The source, and the keywords.
KINDS = {
    "family": ("family", {}),
    "family, old reports": ("family", OLD | {"margin_db": 1.5, "list_size": 8}),
    "family, named": ("family", OLD | NAMED | {"payloads": PAYLOADS}),
    "family, resent": ("family", OLD | {"max_transmissions": 3, "retransmission_delay": 2}),
    "family, repaired": ("family", REPAIR),
    "family, named repairs": (
        "family",
        REPAIR | NAMED | {"payloads": PAYLOADS, "forecast": "typical", "repair_margin_db": 0.5},
    ),
    "family, 8 rounds": ("family", REPAIR | {"max_transmissions": 8, "margin_db": -1}),
    "ldpc": ("ldpc", OLD),
    "ldpc, resent": ("ldpc", OLD | {"max_transmissions": 4, "margin_db": -4, "blocks_per_user": 8}),
    "ldpc, repaired": ("ldpc", REPAIR | NAMED | {"deadline_margins_db": (1, 3)}),
    "ldpc, punctured repairs": ("ldpc", REPAIR | {"ldpc_repair": "punctured", "margin_db": -3}),
    "bicm, resent": ("bicm", OLD | {"max_transmissions": 2, "margin_db": -2}),
}


def slot():
    return pcm.OFDMSlot("TDL-C", 1, speed=4, estimation="known", normalize=False)


def sources():
    sizes = [(100, 156, "qpsk"), (260, 156, "16qam"), (420, 156, "16qam")]
    extended = {"scheme": "bicm", "num_rvs": 2, "harq": "extension"}
    return {
        "family": pcm.CodeFamily(156, "16qam"),
        "ldpc": [pcm.LDPCLink(*size, crc_degree="CRC16", num_rvs=4) for size in sizes],
        "bicm": [pcm.MLCLink(pcm.construct(*size, **extended)) for size in sizes],
    }


def loops(kind=pcm.ClosedLoop, **own_sources):
    made, channel = sources() | own_sources, slot()
    return {
        name: kind(made[source], channel, label=name, **keywords)
        for name, (source, keywords) in KINDS.items()
    }


def measured(simulator, loop):
    return simulator.point(loop, ESNO_DB, target_errors=BLOCKS, max_blocks=BLOCKS)


class NoisierLoop(pcm.ClosedLoop):
    def run(self, esno_db, blocks, rng):
        return super().run(esno_db - 3, blocks, rng)


class DeafLink(pcm.LDPCLink):
    def decode(self, y, no, rv=None):
        return super().decode(y, 2 * no, rv)
