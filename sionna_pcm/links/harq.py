"""Hybrid ARQ around a link."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inputs import checks
from ..inputs.json_values import JsonDict
from ..warning_kinds import DesignWarning
from .base import Link, VersionedLink, counted, random_payloads
from .counts import Counts
from .keys import settings_of
from .rounds import send_in_rounds

# A channel is steady if the capacities of so many blocks differ by no more than this, in bits a
# symbol, at this Es/N0.
_PROBE_BLOCKS = 24
_STEADY_BITS = 0.15
_PROBE_DB = 10.0


class HARQLink(Link):
    """Sends a block again until the receiver accepts it. Acknowledgements never fail.

    Its points give the residual `bler`, `mean_transmissions` and `throughput`. Es/N0 and Eb/N0
    are those of one transmission; `spent_ebno_db` counts all that were sent.

    Parameters
    ----------
    link : `MLCLink` of a code with `num_rvs`, `LDPCLink` with `num_rvs`, or `CustomLink`
    rv : the redundancy version of each transmission
        By default all of the link's, in its order. [0, 0] is Chase combining.
    block_fading : None, "same" or "independent"
        A Rayleigh gain on top of the link's channel, known at the receiver: one for all of a
        block's transmissions, or one for each.
    label : str, for tables and plots

    Examples
    --------
    >>> import sionna_pcm as pcm
    >>> link = pcm.HARQLink(pcm.MLCLink(pcm.construct(192, 64, "16qam", num_rvs=2)))
    >>> with pcm.Simulator(progress=False) as simulator:
    ...     point = simulator.point(link, esno_db=7.5, max_blocks=200)
    >>> point.block_errors, round(point.mean_transmissions)
    (0, 2)
    """

    def __init__(
        self,
        link: VersionedLink,
        *,
        rv: Sequence[int] | None = None,
        block_fading: str | None = None,
        label: str | None = None,
    ) -> None:
        if not hasattr(link, "check_rounds"):
            raise TypeError(f"link must be an MLCLink or an LDPCLink, got {checks.show(link)}")
        self.link = link
        self.rv = link.check_rounds(link.rv_order if rv is None else rv)
        self.block_fading = block_fading and checks.choice(
            "block_fading", block_fading, ("same", "independent")
        )
        if block_fading and not link.medium.takes_mixed_esno:
            raise ValueError(f"block_fading must be None on {link.channel!r}, got {block_fading!r}")
        self.label = label or f"{link.label}, rv {' '.join(map(str, self.rv))}"
        self.num_symbols = link.num_symbols
        self.reference_code = link.reference_code
        self.medium = link.medium
        self.channel = link.channel
        if self.block_fading:
            fading = f"block rayleigh, {self.block_fading} in each round"
            self.channel = fading if link.channel == "awgn" else f"{link.channel} and {fading}"
        if getattr(link.reference_code, "harq", None) == "freezing" and self._fades_anew():
            warnings.warn(
                f"on {self.channel!r} each round fades anew, and under harq='freezing' one faded "
                "round spoils the block. Construct the code with scheme='bicm' and "
                "harq='extension' (--harq-method extension)",
                DesignWarning,
                stacklevel=2,
            )

    def _fades_anew(self) -> bool:
        if not max(self.rv):
            return False
        if self.medium.is_memoryless:
            return self.block_fading == "independent"
        rng = np.random.default_rng(0)
        x = self.link.encode(random_payloads(_PROBE_BLOCKS, self.link.k, rng))
        no = self.link.receive(x, np.full(_PROBE_BLOCKS, _PROBE_DB), rng)[1]
        return bool(np.log2(1 + 1 / no).mean(axis=1).std() > _STEADY_BITS)

    @property
    def has_limit(self) -> bool:
        return False

    @property
    def _bits_a_symbol(self) -> float:
        return self.link._bits_a_symbol

    def _tried_symbols(self) -> np.ndarray:
        return self.link._tried_symbols()

    def settings(self) -> JsonDict:
        """Everything that the counts depend on."""
        return settings_of(self.link) | {"harq": list(self.rv), "channel": self.channel}

    def about(self) -> JsonDict:
        """What helps to find the counts again."""
        return self.link.about() | super().about()

    def run(self, esno_db: float, blocks: int, rng: np.random.Generator) -> Counts:
        """Send `blocks` random payloads at `esno_db`, drawing from `rng`."""
        link = self.link
        bits = random_payloads(blocks, link.k, rng)
        faded_db = np.full(blocks, esno_db, float)

        def send(rows: np.ndarray, turn: int) -> tuple[np.ndarray, np.ndarray]:
            if self.block_fading == "independent" or (self.block_fading and turn == 0):
                faded_db[:] = esno_db + 10 * np.log10(rng.exponential(size=blocks))
            return link.receive(link.encode(bits[rows], self.rv[turn]), faded_db[rows], rng)

        decoded, accepted, rounds = send_in_rounds(
            bits,
            len(self.rv),
            self.num_symbols,
            send,
            lambda y, no: link.decode(y, no, self.rv[: y.shape[1]]),
        )
        delivered = (decoded == bits).all(axis=1)
        wasted = rounds - delivered
        return replace(
            counted(self, bits, decoded, accepted, rounds),
            retransmissions=int(rounds.sum()) - blocks,
            wasted_squared=int(wasted @ wasted),
            forgone_transmissions=int((len(self.rv) - rounds[~delivered]).sum()),
        )
