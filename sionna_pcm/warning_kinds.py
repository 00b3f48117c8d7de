"""Our warnings, by cause, so that users can filter them."""


class PCMWarning(UserWarning):
    """The base of all warnings of this package."""


class InputWarning(PCMWarning):
    """An argument or a file was read in a way that may not be what was meant."""


class DesignWarning(PCMWarning):
    """A code works, but does not suit its channel, its labels or its decoder."""


class ChannelWarning(PCMWarning):
    """A channel cannot carry the link, understates its noise, or repeats its draws."""


class DecodingWarning(PCMWarning):
    """More blocks fail, or more wrong ones pass, than the signal explains."""


class LoopWarning(PCMWarning):
    """A closed loop is mostly idle, loses too many blocks, or has too few users."""


class StoreWarning(PCMWarning):
    """Stored counts cannot be used again, or may stem from another version of a user's code."""
