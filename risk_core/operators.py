"""All that is kept of an operator's id: 16 bits that tell the sign-ons of one instant apart."""

import hashlib
import re

_MASKED = re.compile(r"masked:([0-9a-f]{4})")


def checksum_of(time: object, operator: str) -> int:
    """It is new with each instant. A masked id has the checksum of the id that it stands for."""
    if masked := _MASKED.fullmatch(operator):
        return int(masked[1], 16)
    return int.from_bytes(hashlib.sha256(f"{time}/{operator}".encode(errors="surrogatepass")).digest()[:2])


def masked_id(time: object, operator: str) -> str:
    return f"masked:{checksum_of(time, operator):04x}"
