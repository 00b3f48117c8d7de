"""The layers for MIMO streams, as far as they are the same on Sionna 1.2 and 2."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..code.stream_code import StreamCode
from ..codec import Codec
from ..inputs import checks, signals
from ..streams.grid import GridPlan
from ..streams.vectors import Vectors, lined_up_shapes
from ..transport.ops import Tensor
from .blocks import Block
from .settings import check_backend


def _checked(code: object) -> StreamCode:
    if not isinstance(code, StreamCode):
        raise TypeError(
            f"code must be a StreamCode, as from construct_streams, got {checks.show(code)}"
        )
    return code


class StreamBlock(Block):
    """It has a codec for each user."""

    _codecs: list[Codec]
    _backend: str

    @abstractmethod
    def _symbols(self, user: int, bits: Tensor) -> Tensor:
        """Payloads [B, k] to [B, S, N]. It checks its input."""

    @property
    def code(self) -> StreamCode:
        """The code; of a list, the first."""
        return self._codecs[0].code

    @property
    def k(self) -> int:
        """The payload bits of all streams of one user."""
        return self.code.k

    @property
    def backend(self) -> str:
        """ "auto", "native" or "graph"."""
        return self._backend


class Encoder(StreamBlock):
    """Encodes and maps one payload onto all streams. It stands for the encoder and the mapper.

    Parameters
    ----------
    code : StreamCode
    backend : "auto", "native" or "graph"
        As for `MultistageSCLDecoder`.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    def __init__(
        self,
        code: StreamCode,
        *,
        backend: str = "auto",
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        self._codecs = [Codec(_checked(code), 1)]
        self._backend = check_backend(backend, "auto")
        self._prepare()

    def call(self, bits: Tensor) -> Tensor:
        """Encode 0/1 floats `bits` [..., k] into complex symbols [..., num_streams, num_symbols].

        From [batch, num_tx, k], that is what Sionna's `ResourceGridMapper` takes.
        """
        code = self.code
        bits = self._tensor("bits", bits, "biuf")
        symbols = self._symbols(0, self._blocks("bits", bits, {"k": code.k}))
        return self._restored(symbols, bits, 1, [code.num_streams, code.num_symbols])


class Decoder(StreamBlock):
    """Decodes each stream in turn, and cancels it. It stands for the MIMO detector and the decoder.

    With a resource grid, a receiver decodes its users in their order, with all others as noise.
    A user whose CRCs pass is cancelled for those after it.

    Parameters
    ----------
    code : StreamCode
        With a grid, also a list with one for each user, all of one `k`.
    resource_grid : Sionna `ResourceGrid`, optional
        Its data symbols must be the code's `num_symbols`.
    stream_management : Sionna `StreamManagement`, optional
        By default one receiver decodes all transmitters.
    list_size, return_crc_status, adaptive, backend, arithmetic : as for `MultistageSCLDecoder`
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    @abstractmethod
    def _complex(self, x: Tensor) -> Tensor:
        """In the layer's precision."""

    @abstractmethod
    def _decode(self, user: int, vectors: Vectors) -> tuple[Tensor, Tensor]:
        """Payloads [B, k] and status [B], for vectors with any leading dimensions."""

    def __init__(
        self,
        code: StreamCode | Sequence[StreamCode],
        resource_grid: Any = None,
        stream_management: Any = None,
        *,
        list_size: int = 32,
        return_crc_status: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        arithmetic: str = "auto",
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        self._plan = _plan_of(resource_grid, stream_management)
        codes = _codes_for(code, self._plan)
        codecs = {x: Codec(x, list_size, adaptive, arithmetic=arithmetic) for x in codes}
        self._codecs = [codecs[x] for x in codes]
        self._backend = check_backend(backend, self._codecs[0].arithmetic)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        self._prepare()

    def _make_tables(self) -> None:
        if plan := self._plan:
            ops = self._ops
            users = range(len(plan.streams))
            columns = np.arange(plan.total_streams)
            self._received_places = ops.ints(plan.received_places())
            self._data = ops.ints(np.array(plan.data))
            self._orders = [ops.ints(plan.column_order(user)) for user in users]
            self._are_own = [ops.floats(np.isin(columns, streams)) for streams in plan.streams]

    @property
    def list_size(self) -> int:
        """The longest list."""
        return self._codecs[0].list_size

    def call(self, y: Tensor, h: Tensor, s: Tensor, no: Tensor = None) -> Tensor:
        """Decode `(y, h, s)`, or with a resource grid `(y, h_hat, err_var, no)`.

        Parameters
        ----------
        y, h, s : as for `Codec.decode_streams`
            With a grid they are `y`, `h_hat` and `err_var`, as for Sionna's OFDM detectors.
        no : with a grid only
            The noise variance: a scalar, or the first dimensions of [batch, num_rx, num_rx_ant].

        Returns
        -------
        bits : 0/1 floats [..., k], or with a grid [batch, num_tx, k]
            If a transmitter serves several receivers, it has a row for each of them.
        crc_status : bool, of the leading dimensions, with `return_crc_status`
        """
        self._check_call(no)
        y = self._complex(self._tensor("y", y, "iufc"))
        h = self._complex(self._tensor("h", h, "iufc"))
        if self._plan:
            variances = (self._tensor(*named, "iuf") for named in (("err_var", s), ("no", no)))
            bits, passed = self._on_grid(self._plan, y, h, *map(self._ops.floats, variances))
        else:
            bits, passed = self._decode(0, self._lined_up(y, h, self._tensor("s", s, "iufc")))
            bits = self._restored(bits, y, 2, [self.k])
            passed = self._restored(passed, y, 2, [])
        return (bits, passed) if self._return_crc_status else bits

    def _check_call(self, no: object) -> None:
        if self._plan and no is None:
            raise TypeError("no must be given after y, h_hat and err_var on a grid, got none")
        if not self._plan and no is not None:
            raise TypeError("no must be left out without a resource_grid, got a fourth argument")

    def _lined_up(self, y: Tensor, h: Tensor, s: Tensor) -> Vectors:
        code = self.code
        shapes = tuple(y.shape), tuple(h.shape), tuple(s.shape)
        is_complex = "complex" in str(s.dtype)
        h_shape, s_shape = lined_up_shapes(shapes, is_complex, code.num_symbols, code.num_streams)
        h = _with_leading(h, len(h_shape))
        if len(s_shape) == len(h_shape):
            return Vectors(y, h, _with_leading(self._complex(s), len(s_shape)))
        return Vectors(y, h, _with_trailing(self._ops.floats(s), len(s_shape)))

    def _on_grid(
        self, plan: GridPlan, y: Tensor, h: Tensor, errors: Tensor, no: Tensor
    ) -> tuple[Tensor, Tensor]:
        ops = self._ops
        heard = self._data_of(plan, y, h, errors, no)
        receivers = [Vectors(*(x[:, rx] for x in heard)) for rx in range(plan.num_rx)]
        payloads = []
        statuses = []
        for user, rx in enumerate(plan.receivers):
            vectors = receivers[rx]
            ordered = vectors._replace(h=ops.take(vectors.h, self._orders[user]))
            bits, passed = self._decode(user, ordered)
            payloads.append(bits)
            statuses.append(ops.floats(passed)[:, None])
            if rx in plan.receivers[user + 1 :]:
                receivers[rx] = self._without(user, bits, statuses[-1], vectors, ordered.h)
        by_user = ops.reshape(ops.concat(payloads), [-1, len(payloads), self.k])
        return by_user, ops.concat(statuses) > 0

    def _data_of(self, plan: GridPlan, y: Tensor, h: Tensor, errors: Tensor, no: Tensor) -> Vectors:
        """Each is [batch, num_rx, N, R, ...]."""
        ops = self._ops
        _check_grid_shapes(
            plan, tuple(y.shape), tuple(h.shape), tuple(errors.shape), tuple(no.shape)
        )
        front = [-1, plan.num_rx, y.shape[2]]
        elements = plan.num_ofdm_symbols * len(plan.subcarriers)
        y = ops.reshape(y, [*front, plan.num_ofdm_symbols * plan.fft_size])
        errors = errors + ops.zeros_like(ops.parts(h)[0])
        h, errors = (ops.reshape(x, [*front, plan.total_streams, elements]) for x in (h, errors))
        h, errors = (ops.transpose(ops.take(x, self._data), (0, 1, 4, 2, 3)) for x in (h, errors))
        y = ops.transpose(ops.take(y, self._received_places), (0, 1, 3, 2))
        return Vectors(y, h, ops.sum(errors) + _with_trailing(no, 3)[:, :, None])

    def _without(
        self, user: int, bits: Tensor, has_passed: Tensor, vectors: Vectors, ordered_h: Tensor
    ) -> Vectors:
        """What is left for later users, where this one `has_passed` [B, 1]."""
        ops = self._ops
        x = ops.transpose(self._symbols(user, bits), (0, 2, 1))
        arrived = ops.sum(ordered_h[..., : self.code.num_streams] * x[:, :, None])
        y = vectors.y - arrived * ops.as_complex(has_passed[:, None])
        remains = 1 - has_passed[:, None, None] * self._are_own[user]
        return Vectors(y, vectors.h * ops.as_complex(remains), vectors.noise)


def _plan_of(grid: Any, management: Any) -> GridPlan | None:
    if grid is None and management is not None:
        raise ValueError("resource_grid must be given beside stream_management, got None")
    return grid if grid is None or isinstance(grid, GridPlan) else GridPlan.of(grid, management)


def _codes_for(code: StreamCode | Sequence[StreamCode], plan: GridPlan | None) -> list[StreamCode]:
    if plan is None:
        return [_checked(code)]
    users = len(plan.streams)
    codes = list(map(_checked, code if isinstance(code, list | tuple) else [code] * users))
    if len(codes) != users or len({user_code.k for user_code in codes}) > 1:
        raise ValueError(
            f"code must be one for each of the {users} users, all of one k, got payloads "
            f"{[user_code.k for user_code in codes]}"
        )
    for user_code, streams in zip(codes, plan.streams, strict=True):
        if (user_code.num_streams, user_code.num_symbols) != (len(streams), len(plan.data)):
            raise ValueError(
                f"code must have a user's {len(streams)} streams of {len(plan.data)} data symbols, "
                f"got {user_code.num_streams} of {user_code.num_symbols}"
            )
    return codes


def _check_grid_shapes(plan: GridPlan, *shapes: signals.Shape) -> None:
    y, h, errors, no = shapes
    time = {"num_ofdm_symbols": plan.num_ofdm_symbols}
    front = {"num_rx": plan.num_rx, "num_rx_ant": y[2] if len(y) > 2 else None}
    senders = {"num_tx": plan.num_tx, "num_streams_per_tx": plan.num_streams_per_tx}
    wanted = {
        "y": (y, front | time | {"fft_size": plan.fft_size}),
        "h_hat": (h, front | senders | time | {"num_effective_subcarriers": len(plan.subcarriers)}),
    }
    for name, (shape, sizes) in wanted.items():
        if len(shape) != 1 + len(sizes) or any(map(checks.differ, shape, (y[0], *sizes.values()))):
            named = ", ".join(f"{key}={size}" for key, size in sizes.items())
            raise ValueError(f"{name} must have shape [batch, {named}], got shape {list(shape)}")
    pairs = zip(errors[::-1], h[::-1], strict=False)
    if len(errors) > len(h) or any(
        checks.differ(given, full) and given != 1 for given, full in pairs
    ):
        raise ValueError(f"err_var must broadcast to h_hat {list(h)}, got shape {list(errors)}")
    signals.check_no_shape(no, y[:3])


def _with_leading(x: Tensor, rank: int) -> Tensor:
    return x[(None,) * (rank - len(x.shape)) + (...,)]


def _with_trailing(x: Tensor, rank: int) -> Tensor:
    return x[(...,) + (None,) * (rank - len(x.shape))]
