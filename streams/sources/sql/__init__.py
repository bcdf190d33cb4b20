"""Follows a table or a query in a SQL database."""

from streams.sources.sql.settings import Settings

__all__ = ["Settings"]
