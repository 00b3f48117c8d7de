"""Labels and names, which may hold any character."""

import re


def one_line(text: object) -> str:
    r"""With a space for whatever would end a row or a cell, or steer a terminal.

    >>> one_line("first\r\nsecond")
    'first second'
    """
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", str(text))
