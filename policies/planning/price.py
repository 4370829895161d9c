"""The price of empty distance: a policy's own, or by default the one in the environment's cost."""

from amod_gym.api import Settings

from ..parameters import number


def checked_price(price_s_per_km: float | None) -> float | None:
    return None if price_s_per_km is None else number("price_s_per_km", price_s_per_km)


def price_per_m(price_s_per_km: float | None, settings: Settings) -> float:
    return (settings.distance_cost_s_per_km if price_s_per_km is None else price_s_per_km) / 1000
