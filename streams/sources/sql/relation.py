"""The queries on a table, or on the user's query. SQLAlchemy quotes the names and binds the values."""

import pickle
import re
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    Select,
    and_,
    bindparam,
    column,
    func,
    inspect,
    literal_column,
    quoted_name,
    select,
    table,
    text,
)
from sqlalchemy.types import NullType

from risk_core.validation import did_you_mean
from streams.sources.interface import SourceError
from streams.sources.sql.database import Database
from streams.sources.sql.settings import Settings

PAGE_ROWS = 5000
_ALIAS = "journal"
_QUOTED_OR_PERCENT = re.compile(
    r"""[Ee]'(?:\\.|[^'\\])*'|'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|(\$\w*\$).*?\1|%""", re.DOTALL
)

Values = Sequence[Any]
Condition = ColumnElement[bool]


class Relation:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        with database.reading() as connection:
            self.name, self._rows, self.primary_key = _find(connection, settings)
            self.columns = tuple(connection.execute(self._select().where(bindparam("one", 1) == 0)).keys())
            self.cursor_name = _cursor_among(self.columns, settings.cursors, self.name)
        self._cursor: ColumnElement[Any] = column(quoted_name(self.cursor_name, True), _selectable=self._rows)

    def between(self, after: Any, last: Any = None) -> Condition:
        lower = self._cursor.is_not(None) if after is None else self._cursor > _bound(after)
        return lower if last is None else and_(lower, self._cursor <= _bound(last))

    def at(self, values: Sequence[Any]) -> Condition:
        return self._cursor.in_(list(map(_bound, values)))

    def without_cursor(self) -> Condition:
        return self._cursor.is_(None)

    def count(self, condition: Condition) -> int:
        with self._database.reading() as connection:
            return connection.execute(select(func.count()).select_from(self._rows).where(condition)).scalar_one()

    def first(self, condition: Condition, limit: int) -> Sequence[Values]:
        with self._database.reading() as connection:
            result = connection.execute(self._select().where(condition).order_by(self._cursor).limit(limit))
            if tuple(result.keys()) != self.columns:
                raise SourceError(f"the columns of {self.name} have changed")
            return result.all()

    def all(self, condition: Condition) -> Iterator[Sequence[Values]]:
        """In pages. More than one wait in a temporary file, so that the transaction ends before any is delivered."""
        if len(rows := self.first(condition, PAGE_ROWS)) < PAGE_ROWS:
            yield rows
            return
        with tempfile.TemporaryFile() as file:
            with self._database.reading() as connection:
                query = self._select().where(condition).execution_options(yield_per=PAGE_ROWS)
                for page in connection.execute(query).partitions():
                    pickle.dump(list(map(tuple, page)), file)
            size = file.tell()
            file.seek(0)
            while file.tell() < size:
                yield pickle.load(file)

    def _select(self) -> Select[Any]:
        return select(literal_column("*")).select_from(self._rows)


def _bound(value: Any) -> ColumnElement[Any]:
    """With no type, so that the database reads it as one of the column's own."""
    return bindparam(None, value, type_=_AsItCame())


class _AsItCame(NullType):
    _isnull = False


def _find(connection: Connection, settings: Settings) -> tuple[str, FromClause, list[str]]:
    """Its name, itself and its primary key."""
    if settings.query:
        # The line break ends a last comment, and a colon would begin a parameter.
        query = settings.query.strip().rstrip(";").replace(":", r"\:") + "\n"
        if connection.dialect.driver == "pg8000":  # to which a % outside quotes begins one
            query = _QUOTED_OR_PERCENT.sub(lambda found: "%%" if found[0] == "%" else found[0], query)
        return "the query", text(query).columns().subquery(_ALIAS), []
    schema, name = _table(connection, settings.table_schema, settings.table_name)
    key = inspect(connection).get_pk_constraint(name, schema)["constrained_columns"]
    return name, table(name, schema=schema).alias(_ALIAS), key


def _table(connection: Connection, schema: str | None, name: str) -> tuple[str | None, str]:
    """As they are spelled in the database."""
    inspector = inspect(connection)
    if schema is not None:
        schemas = inspector.get_schema_names()
        if (spelled := _spelled(schema, schemas)) is None:
            raise SourceError(f"schema: there is no {schema!r}{did_you_mean(schema, schemas)}")
        schema = spelled
    if inspector.has_table(name, schema):
        return schema, name
    names = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
    if (spelled := _spelled(name, names)) is not None:
        return schema, spelled
    if schema is None and "." in name:
        return _table(connection, *name.split(".", 1))
    raise SourceError(f"table: there is no {name!r}{did_you_mean(name, names)}")


def _cursor_among(columns: Sequence[str], wanted: Sequence[str], where: str) -> str:
    for name in wanted:
        if (spelled := _spelled(name, columns)) is not None:
            return spelled
    raise SourceError(f"cursor: {where} has no column {wanted[0]!r}; it has {', '.join(columns)}")


def _spelled(name: str, names: Sequence[str]) -> str | None:
    return name if name in names else next((each for each in names if each.casefold() == name.casefold()), None)
