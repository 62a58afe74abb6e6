"""Folder names for runs, from any text."""

import re

WINDOWS_DEVICES = r"(?i)con|prn|aux|nul|(com|lpt)[0-9¹²³]"
"""Names that no folder can have there."""


def folder_name(text: str) -> str:
    name = re.sub(r"[^\w+=-]+", "_", text).strip("_") or "case"
    return f"{name}_" if re.fullmatch(WINDOWS_DEVICES, name) else name
