"""The largest inputs accepted. Each is checked before the memory is taken."""

from .errors import AmodError

MAX_NODES = 2_000_000
MAX_LINKS = 8_000_000
MAX_VEHICLES = 200_000
MAX_REQUESTS = 20_000_000  # in one episode
MAX_TRIPS = 100_000_000  # recorded in one city
MAX_WORKBOOK_BYTES = 4_000_000_000  # of an Excel file, unpacked
MAX_PIXELS = 25_000_000  # over all of an episode's densities
MAX_RASTER_SIDE = 8192  # pixels; moments are summed in 64 bits
MAX_NEIGHBOUR_PAIRS = 2_000_000_000  # in graph coverage's table
MAX_CONTROL_PERIODS = 5_000_000  # in one episode
MAX_TABLE_NODES = 25_000  # with routing="table"
MAX_ROUTE_M = 10_000_000  # routes are summed in 32-bit centimetres


def check_limit(count: float, limit: int, what: str, mend: str) -> None:
    """Refuse ``count`` of ``what`` if it is past ``limit``."""
    if count > limit:
        raise AmodError(f"{count:,.0f} {what} is past the limit of {limit:,}. {mend}")
