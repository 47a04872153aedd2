"""How much a packed file may unpack to."""

#: Measurements pack to a tenth or so, and rows that repeat for ever to a thousandth.
RATIO = 200
#: Up to so many bytes any ratio will do, as they take only seconds to read.
SMALL = 100_000_000


def is_swollen(unpacked: int, packed: int) -> bool:
    """Whether these sizes are beyond the ratio."""
    return unpacked > RATIO * packed


def check_unpacked(unpacked: int, packed: int, remedy: str, times: int = 1) -> None:
    """Refuse what is swollen and large. A format that is quicker to read may be ``times`` that."""
    if unpacked > times * SMALL and is_swollen(unpacked, packed):
        raise ValueError(
            f"the input unpacks to more than the limit of {times * SMALL // 10**6:,} MB and "
            f"{RATIO} times its size: {remedy}"
        )
