"""The limits on input. `docs/language.md` lists them for users."""

from threefield.dsl.errors import About, LimitError

FILE_BYTES = 128 * 2**20
JOBS = 5_000_000
MACHINES = 100_000
PAIRS = 20_000_000  # jobs × machines, wherever each pair needs an entry of its own
LARGEST = 9e15  # every integer up to here is exactly a double
SMALLEST = 1e-100
NOTATION_LENGTH = 300
NAME_LENGTH = 1000


def require_at_most(amount: float, limit: int, what: str, fix: str, about: About | None = None) -> None:
    """Refuse an amount past its limit."""
    if amount > limit:
        shown = f"{amount:,.0f}" if amount < 1e18 else "too many"
        raise LimitError(f"{shown} {what} is past the limit of {limit:,}", fix, about=about)
