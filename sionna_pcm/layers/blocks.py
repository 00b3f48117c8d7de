"""The four layers, as far as they are the same on Sionna 1.2 and 2."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..backends.graph.encoder import LinearEncoder
from ..backends.graph.ops import Ops
from ..code.mlc_code import MLCPolarCode
from ..codec import Codec
from ..construction.designer import DESIGN_OPTIONS, Designer
from ..construction.family.code_family import CodeFamily
from ..inputs import checks
from ..inputs.signals import check_symbol_type
from ..transport.ops import State, Tensor
from ..transport.polar import bits_to_labels, label_weights, labels_to_bits
from ..transport.sources import Code, Source, source_of
from .settings import check_backend

Versions = tuple[int, ...] | None


class Block:
    """What each line's base class supplies. It follows these classes among a layer's bases."""

    _ops: Ops

    if TYPE_CHECKING:  # at run time, these would hide the base class's

        def _prepare(self) -> None:
            """Ends `__init__`."""

        def _tensor(self, name: str, value: object, kinds: str) -> Tensor:
            """`value`, which may hold NumPy's `kinds` of numbers."""

        def _blocks(self, name: str, x: Tensor, trailing: dict[str, int]) -> Tensor:
            """`x` as [B, *trailing], after checking those dimensions."""

        def _restored(self, flat: Tensor, like: Tensor, dropped: int, last: list[int]) -> Tensor:
            """With the leading dimensions of `like` again, but for its `dropped` last ones."""

        def _sizes(self, sizes: object, like: Tensor, dropped: int, source: Source) -> Tensor:
            """[B, m] for the blocks of `like`, or None."""

        def _fitting(
            self, fitting: object, like: Tensor, dropped: int, sizes: Tensor, source: Source
        ) -> Tensor:
            """The same for `fitting`, which must lie within `sizes`."""

        def _checked_bits(self, bits: Tensor) -> Tensor: ...

        def _unless_faulty(
            self,
            result: Tensor,
            source: Source,
            bits: Tensor,
            sizes: Tensor,
            fitting: Tensor = None,
            is_coded: bool = False,
        ) -> Tensor:
            """Where no check can raise, the rows of `result` that stem from bad input are NaN."""


class Constructor(Block):
    """Level sizes for any payload and length, or on a family for each block's SINR.

    Parameters
    ----------
    constellation, keywords : as for `construct`
        Or a `CodeFamily` alone, whose `fill` the layer then is.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    @abstractmethod
    def _level_sizes(self, k: object, num_symbols: object) -> Tensor: ...

    @abstractmethod
    def _fill(self, sinr: Tensor, margin_db: Tensor, k: object) -> Tensor: ...

    def __init__(
        self, constellation: Any, *, precision: str | None = None, **keywords: Any
    ) -> None:
        options = {name: keywords.pop(name) for name in DESIGN_OPTIONS.keys() & keywords.keys()}
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        if (is_family := isinstance(constellation, CodeFamily)) and options:
            raise TypeError(f"{min(options)} must be left to the CodeFamily, got {options}")
        self._designer: Any = constellation if is_family else Designer(constellation, **options)
        self._prepare()

    @property
    def _is_family(self) -> bool:
        return isinstance(self._designer, CodeFamily)

    @property
    def _num_levels(self) -> int:
        return self._designer.num_bits_per_symbol if self._is_family else self._designer.num_levels

    def construct(self, k: int, num_symbols: int) -> MLCPolarCode:
        """The code with payload `k` on `num_symbols` symbols."""
        if self._is_family:
            raise TypeError(
                "construct needs a constellation, got a CodeFamily: use its code(sizes)"
            )
        return self._designer.construct(k, num_symbols)

    def call(
        self,
        k: Tensor = None,
        num_symbols: Tensor = None,
        *,
        sinr: Tensor = None,
        margin_db: Tensor = 0.0,
    ) -> Tensor:
        """int32 [..., m] for `k`, an int or an integer tensor [...], and `num_symbols`.

        On a family, it takes `sinr`, `k` and `margin_db` as `CodeFamily.fill` does.
        """
        self._check_call(k=k, num_symbols=num_symbols, sinr=sinr)
        if not self._is_family:
            return self._level_sizes(k, num_symbols)
        return self._fill(
            self._tensor("sinr", sinr, "iuf"), self._tensor("margin_db", margin_db, "iuf"), k
        )

    def _check_call(self, **given: object) -> None:
        needed = ["sinr"] if self._is_family else ["k", "num_symbols"]
        refused = "num_symbols" if self._is_family else "sinr"
        kind = "a CodeFamily" if self._is_family else "a constellation; a CodeFamily takes sinr"
        if given[refused] is not None:
            raise TypeError(f"{refused} must be left out, got one for a layer on {kind}")
        for name in needed:
            if given[name] is None:
                raise TypeError(f"{name} must be given, got none for a layer on {kind}")


class CodecBlock(Block):
    def _configure(self, backend: str, *arguments: Any, **keywords: Any) -> None:
        self._codec = Codec(*arguments, **keywords)
        self._backend = check_backend(backend, self._codec.arithmetic)

    @property
    def _source(self) -> Source:
        return self._codec._source

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._codec.code

    @property
    def k(self) -> int:
        """Payload bits; for a family, its `max_k`."""
        return self._source.k

    @property
    def n(self) -> int:
        """Coded bits."""
        return self._source.n

    @property
    def coderate(self) -> float:
        """k / n."""
        return self.k / self.n

    @property
    def backend(self) -> str:
        """ "auto", "native" or "graph"."""
        return self._backend


class Encoder(CodecBlock):
    """Adds the CRC and encodes, into the order of bits that Sionna's `Mapper` reads.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    backend : "auto", "native" or "graph"
        As for the decoder. One unshaped MLC block always uses the framework's operations.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    @abstractmethod
    def _labels(self, bits: Tensor, versions: Versions, sizes: Tensor | None) -> Tensor:
        """It checks its input."""

    @abstractmethod
    def _repair_bits(self, bits: Tensor, sizes: Tensor, fitting: Tensor) -> Tensor:
        """It checks its input."""

    def __init__(
        self, code: Code, *, backend: str = "auto", precision: str | None = None, **keywords: Any
    ) -> None:
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        self._configure(backend, code, 1)
        self._prepare()

    def _make_tables(self) -> None:
        layout = self._source.linear_layout
        self._weights = self._ops.ints(label_weights(self._source.m))
        self._linear = layout and LinearEncoder(self._ops, layout)

    def call(
        self, bits: Tensor, rv: Sequence[int] | None = None, *, sizes: Tensor = None
    ) -> Tensor:
        """Encode 0/1 floats `bits` [..., k] into [..., n], or for a list `rv` [..., len(rv), n].

        A family takes `sizes`, as `Codec.encode` does. A smaller constellation's labels then have
        leading zeros.
        """
        source = self._source
        bits = self._tensor("bits", bits, "biuf")
        sizes = self._sizes(sizes, bits, 1, source)
        versions = source.versions(rv, to_decode=False)
        blocks = self._blocks("bits", bits, {source.k_name: source.k})
        if self._linear and not versions:
            labels = self._linear(self._checked_bits(blocks))
        else:
            labels = self._labels(blocks, versions, sizes)
        labels = self._ops.reshape(labels, [-1, len(versions or (0,)) * source.num_symbols])
        coded = labels_to_bits(self._ops, labels, self._weights)
        coded = self._unless_faulty(coded, source, blocks, sizes)
        return self._restored(coded, bits, 1, [len(versions), self.n] if versions else [self.n])

    def repair_bits(self, bits: Tensor, *, sizes: Tensor = None, fitting: Tensor = None) -> Tensor:
        """The bits that a family's blocks had too many, as from `Codec.repair_bits`, as floats."""
        source = self._source
        bits = self._tensor("bits", bits, "biuf")
        sizes = self._sizes(sizes, bits, 1, source)
        if not source.check_repair(fitting=fitting):
            raise TypeError("fitting must be given, got none")
        blocks = self._blocks("bits", bits, {source.k_name: source.k})
        fitting = self._fitting(fitting, bits, 1, sizes, source)
        repair = self._ops.floats(self._repair_bits(blocks, sizes, fitting))
        repair = self._unless_faulty(repair, source, blocks, sizes, fitting)
        return self._restored(repair, bits, 1, [source.repair_size])


class Mapper(Block):
    """Maps coded bits to the code's points.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    _mapper: Any  # Sionna's, if there is one constellation

    @abstractmethod
    def _points(self, labels: Tensor, sizes: Tensor) -> Tensor: ...

    def __init__(self, code: Code, *, precision: str | None = None, **keywords: Any) -> None:
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        self._source = source_of(code)
        self._prepare()

    @property
    def code(self) -> Any:
        """The code, or the family."""
        return self._source.code

    @property
    def constellation(self) -> Any:
        """The points as a Sionna `Constellation`, which cannot be changed; None if they vary."""
        return None if self._source.constellation is None else self._mapper.constellation

    def call(self, bits: Tensor, *, sizes: Tensor = None) -> Tensor:
        """Map 0/1 floats `bits` [..., n] to complex [..., num_symbols]. A family takes `sizes`."""
        source = self._source
        bits = self._tensor("bits", bits, "biuf")
        blocks = self._checked_bits(self._blocks("bits", bits, {"n": source.n}))
        if (sizes := self._sizes(sizes, bits, 1, source)) is None:
            symbols = self._mapper(blocks)
        else:
            symbols = self._points(bits_to_labels(blocks, source.m), sizes)
        symbols = self._unless_faulty(symbols, source, blocks, sizes, is_coded=True)
        return self._restored(symbols, bits, 1, [source.num_symbols])


class Decoder(CodecBlock):
    """Demaps and decodes, with one CRC-aided list carried across the levels.

    Parameters
    ----------
    code : MLCPolarCode or CodeFamily
    list_size : int, 1 to 1024
    return_crc_status : bool
    adaptive : bool
        Try list sizes 1, 4, 32 and 256 first, and go on only where the CRC fails.
    backend : "auto", "native" or "graph"
        The compiled CPU kernel, or the framework's operations only, on the layer's device. "auto"
        is native except under XLA and in a SavedModel.
    input_type : "symbols", "llr" or "logits"
        LLRs need unshaped BICM or one bit a symbol; a family takes logits if it has one
        constellation.
    hard_out, return_infobits : bool
        As for Sionna's `LDPC5GDecoder`: bits or a-posteriori logits, of the payload or of the
        coded bits. Only codes that take LLRs can have either false.
    arithmetic : "auto", "float32" or "int16"
        Of the native kernel, as for `Codec`.
    precision : None, "single" or "double"
        As for Sionna's blocks. So is `device` on Sionna 2; Sionna 1.2 takes Keras's `name`.
    """

    @abstractmethod
    def _variances(self, no: Tensor, y: Tensor, blocks: Tensor) -> Tensor:
        """`no` for the `blocks` of `y`, with a last size of 1 if it can."""

    @abstractmethod
    def _decode(
        self, versions: Versions, values: Tensor, no: Tensor, sizes: Tensor, repaired: State
    ) -> State:
        """The bits or logits, and the status."""

    def __init__(
        self,
        code: Code,
        list_size: int = 32,
        return_crc_status: bool = False,
        adaptive: bool = False,
        backend: str = "auto",
        *,
        input_type: str = "symbols",
        hard_out: bool = True,
        return_infobits: bool = True,
        arithmetic: str = "auto",
        precision: str | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(precision, keywords)  # type: ignore[call-arg]
        self._configure(backend, code, list_size, adaptive, arithmetic=arithmetic)
        self._input_type = self._source.check_input_type(input_type)
        self._hard_out = checks.flag("hard_out", hard_out)
        self._return_infobits = checks.flag("return_infobits", return_infobits)
        self._return_crc_status = checks.flag("return_crc_status", return_crc_status)
        if self._soft:
            self._source.check_can("soft", "take hard_out=False or return_infobits=False")
        self._prepare()

    @property
    def _soft(self) -> str | None:
        """Whose logits the output needs."""
        return "coded" if not self._return_infobits else None if self._hard_out else "payload"

    @property
    def _output_size(self) -> int:
        return self._source.soft_size(self._soft)

    @property
    def hard_out(self) -> bool:
        """Whether the output is bits, and not logits."""
        return self._hard_out

    @property
    def return_infobits(self) -> bool:
        """Whether the output is the payload, and not the coded bits."""
        return self._return_infobits

    @property
    def list_size(self) -> int:
        """The longest list."""
        return self._codec.list_size

    @property
    def adaptive(self) -> bool:
        """Whether shorter lists are tried first."""
        return self._codec.adaptive

    @property
    def arithmetic(self) -> str:
        """ "auto", "float32" or "int16"."""
        return self._codec.arithmetic

    @property
    def input_type(self) -> str:
        """ "symbols", "llr" or "logits"."""
        return self._input_type

    def call(
        self,
        y: Tensor,
        no: Tensor = None,
        rv: Sequence[int] | None = None,
        *,
        sizes: Tensor = None,
        fitting: Tensor = None,
        repair: Tensor = None,
    ) -> Tensor:
        """Decode.

        Parameters
        ----------
        y : by `input_type`
            Complex [..., num_symbols]; log P(1)/P(0) [..., n]; or logits [..., num_symbols, 2^m]
            in label order, without the shaping prior.
        no : for symbols only
            The complex noise variance: a scalar, or leading dimensions of `y`.
        rv : list of redundancy versions, optional
            `y` then has an axis of that length after its leading ones.
        sizes, fitting, repair : for a family
            As for `Codec.decode`.

        Returns
        -------
        bits : [..., k] 0/1 floats
            Without `hard_out`, log P(1)/P(0); without `return_infobits`, [..., n].
        crc_status : bool [...], with `return_crc_status`
        """
        name, versions, trailing = self._check_call(no, rv, sizes)
        source = self._source
        y = self._tensor(name, y, "iuf" if no is None else "iufc")
        dropped = len(trailing)
        if no is not None:
            check_symbol_type("complex" in str(y.dtype) or self._source.is_real, y.dtype)
        blocks = self._blocks(name, y, trailing)
        sizes = self._sizes(sizes, y, dropped, source)
        no = None if no is None else self._variances(self._tensor("no", no, "iuf"), y, blocks)
        repaired = []
        if source.check_repair(fitting=fitting, repair=repair):
            repair = self._tensor("repair", repair, "biuf")
            source.code.check_repair_shape(tuple(repair.shape), tuple(y.shape)[:-dropped])
            repaired.append(self._fitting(fitting, y, dropped, sizes, source))
            repaired.append(self._ops.reshape(self._ops.floats(repair), [-1, source.repair_size]))
        bits, passed = self._decode(versions, blocks, no, sizes, tuple(repaired))
        bits = self._ops.floats(bits > 0 if self._soft and self._hard_out else bits)
        bits = self._restored(bits, y, dropped, [self._output_size])
        return (bits, self._restored(passed, y, dropped, [])) if self._return_crc_status else bits

    def _check_call(
        self, no: object, rv: Sequence[int] | None, sizes: object
    ) -> tuple[str, Versions, dict[str, int]]:
        """The input's name, the versions, and the input's last dimensions."""
        kind = self._input_type
        source = self._source
        source.check_given(sizes)
        if (no is None) == (kind == "symbols"):
            rule, got = ("given", "none") if no is None else ("left out", "one")
            raise TypeError(f"no must be {rule} for input_type={kind!r}, got {got}")
        if self._soft and rv is not None:
            raise ValueError(
                f"rv must be None unless hard_out and return_infobits are true, got {rv}"
            )
        versions = source.versions(rv, to_decode=True)
        return "y" if kind == "symbols" else kind, versions, source.trailing_shape(kind, versions)
