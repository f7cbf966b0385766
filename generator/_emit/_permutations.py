"""The tables by which vector code moves a set of lanes to the front of a vector, and back.

A set is a number with a bit for each lane. A permutation says where each lane's value comes from.
"""

from __future__ import annotations

from collections.abc import Callable

_WORDS = 8
"""The processor permutes a vector as this many words, so a lane may be two of them."""


def _to_front(chosen: list[bool]) -> list[int]:
    return sorted(range(len(chosen)), key=lambda lane: not chosen[lane])


def _from_front(chosen: list[bool]) -> list[int]:
    return [sum(chosen[:lane]) for lane in range(len(chosen))]


def _table(permutation: Callable[[list[bool]], list[int]], lanes: int) -> list[str]:
    """Write each set's permutation as a C integer, with a byte for each word's source."""
    words_per_lane = _WORDS // lanes
    integers = []
    for lane_set in range(2**lanes):
        sources = permutation([bool(lane_set >> lane & 1) for lane in range(lanes)])
        words = [lane * words_per_lane + i for lane in sources for i in range(words_per_lane)]
        integers.append(f"0x{bytes(reversed(words)).hex()}")
    return integers


def permutation_tables() -> dict[int, dict[str, list[str]]]:
    """Return both tables by their names in C, for each number of lanes that needs them."""
    return {
        lanes: {"to_front": _table(_to_front, lanes), "from_front": _table(_from_front, lanes)}
        for lanes in (8, 4)
    }
