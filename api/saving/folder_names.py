"""Folder names for runs, from any text."""

import re

WINDOWS_DEVICES = r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]"
"""Names that no folder can have there."""
MOST_BYTES = 240
"""File systems allow 255 bytes in a name. The rest is room for a number that tells names apart."""


def folder_name(text: str) -> str:
    name = re.sub(r"[^\w+=-]+", "_", text).strip("_") or "case"
    name = name.encode()[:MOST_BYTES].decode(errors="ignore")
    return f"{name}_" if re.fullmatch(WINDOWS_DEVICES, name) else name
