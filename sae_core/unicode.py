"""Text that cannot be written as UTF-8: Python holds the stray bytes of file names and arguments as surrogates."""

import re

_SURROGATES = re.compile("[\ud800-\udfff]")


def writable(text: str) -> str:
    """The text with the replacement character for each stray byte."""
    return _SURROGATES.sub("\ufffd", text)
