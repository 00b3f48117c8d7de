"""Up to release 0.3, a link held its channel as `_fading` and `custom_channel`."""

from typing import Any

from ..channels.memoryless import AWGN, Rician
from ..inputs.json_values import JsonDict
from .loop_state import as_released


def current_state(state: JsonDict) -> JsonDict:
    """A pickled link's attributes under today's names."""
    state = dict(state)
    if state.keys() & {"custom_channel", "_fading"}:
        custom, fading = state.pop("custom_channel", None), state.pop("_fading", None)
        state["medium"] = custom or fading or AWGN()
    return state


def released_state(link: Any) -> JsonDict:
    """The attributes under their old names, which the store keys of users' subclasses hold."""
    state = as_released(vars(link)) if "_parts" in vars(link) else dict(vars(link))
    is_fixed_rate = hasattr(link, "encode")
    if medium := state.pop("medium", None):
        if link.custom_channel or not is_fixed_rate:
            state["custom_channel"] = link.custom_channel
        if is_fixed_rate:
            state["_fading"] = medium if isinstance(medium, Rician) else None
    return state
