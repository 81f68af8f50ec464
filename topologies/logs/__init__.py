"""Logs that are no plain table, as programs export them. Each format is a module that makes a `Grid`."""

from ..source import Source
from ..tables import Grid, read_grid
from . import access, influx, json_rows, mqtt

__all__ = ["readings_grid", "requests_grid"]


def readings_grid(source: Source) -> Grid:
    """The cells of a log of readings in any known format, or else of a plain table."""
    for matches, read in (
        (json_rows.matches, json_rows.read),
        (influx.is_flux_csv, influx.read_flux_csv),
        (influx.is_line_protocol, influx.read_line_protocol),
        (mqtt.matches, mqtt.read),
    ):
        if matches(source):
            return read(source)
    return read_grid(source)


def requests_grid(source: Source) -> Grid:
    """The cells of a log of requests in any known format, or else of a plain table."""
    return next((each.read for each in (json_rows, access) if each.matches(source)), read_grid)(source)
