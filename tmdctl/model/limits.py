"""Sizes past which input is refused before anything is allocated. ``docs/importing.md`` lists them."""

from tmdctl.errors import ModelError

LIMITS = {
    "bytes in a file": 500_000_000,
    "samples": 50_000_000,
    "modes": 2_000,
    "rows of a dense matrix": 6_000,
    "rows of a sparse matrix": 2_000_000,
    "dampers": 500,
    "cases of an envelope": 10_000,
    "parts of a load that act together": 1_000,
    "records in a set of a model file": 100_000,
}


def within(count: float, what: str, cure: str) -> None:
    if count > LIMITS[what]:
        raise ModelError(f"{count:,.0f} {what} are more than the limit of {LIMITS[what]:,}. {cure}")
