"""How much a file may hold. Beyond this it is refused, before it can fill the memory."""

from ivbench.errors import DataError

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 25_000_000
MAX_LINE_CHARACTERS = 1_000_000


def refuse_above(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(f"The file is too large: it has {count:,} {what}, and the limit is {limit:,}. Split it up.")
