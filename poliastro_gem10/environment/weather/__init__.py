"""Space weather: the solar and geomagnetic indices that heat the upper atmosphere, day by day."""

from .indices import SpaceWeather, space_weather

__all__ = ["SpaceWeather", "space_weather"]
