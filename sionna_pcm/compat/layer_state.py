"""What the pickles of earlier releases lack of the attributes that objects have today."""

from ..inputs.json_values import JsonDict

# By the name of a class, or of one of its bases.
_ADDED_SINCE: dict[str, JsonDict] = {
    "Decoder": {"_input_type": "symbols", "_hard_out": True, "_return_infobits": True},
    "LinearEncoder": {"_with_parities": None},
    "OFDMSlot": {"backend": "sionna"},
    "PolarPUSCHReceiver": {"_family": None, "_grid_turns": None},
    "PolarPUSCHTransmitter": {"family": None},
    "_Settings": {"_arithmetic": "auto"},
}


class OpensOldPickles:
    """It stands before the framework's class among the bases."""

    def __setstate__(self, state: JsonDict) -> None:
        for kind in type(self).__mro__:
            state = _ADDED_SINCE.get(kind.__name__, {}) | state
        if "_code" in state and type(self).__name__ == "MultilevelMapper":  # up to release 0.4
            from ..transport.sources import source_of

            state["_source"] = source_of(state.pop("_code"))
            state.pop("_handle", None)
        restore = getattr(super(), "__setstate__", vars(self).update)
        restore(state)
