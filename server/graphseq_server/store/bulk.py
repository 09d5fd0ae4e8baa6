"""Statements over many rows at once, written once for both databases.

SQLite runs a statement once a row at little cost. Postgres needs a round of its protocol
for each, so there the rows travel as one array a column.
"""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import ARRAY, Executable, Select, any_, bindparam, func, insert, select
from sqlalchemy.orm import InstrumentedAttribute as Column

from graphseq_server.store.database import Transaction


class BulkWrite:
    """`build` gets an expression for each column's given value, and returns the statement."""

    def __init__(self, columns: Sequence[Column[Any]], build: Callable[..., Executable]) -> None:
        self._names = [f"given_{column.key}" for column in columns]
        typed = [(name, column.type) for name, column in zip(self._names, columns, strict=True)]
        arrays = func.unnest(
            *(bindparam(name, type_=ARRAY(kind, dimensions=1)) for name, kind in typed)
        )
        self._by_arrays = build(*arrays.table_valued(*self._names).render_derived().c)
        self._by_row = build(*(bindparam(name, type_=kind) for name, kind in typed))

    @classmethod
    def insert(cls, *columns: Column[Any]) -> "BulkWrite":
        table = columns[0].class_
        return cls(columns, lambda *given: insert(table).from_select(columns, select(*given)))

    def run(self, tx: Transaction, rows: Sequence[tuple[Any, ...]]) -> None:
        connection = tx.connection()
        if connection.dialect.name == "postgresql":
            arrays = map(list, zip(*rows, strict=True))
            connection.execute(self._by_arrays, dict(zip(self._names, arrays, strict=True)))
        else:
            connection.execute(self._by_row, [dict(zip(self._names, r, strict=True)) for r in rows])


class BulkRead:
    def __init__(self, query: Select[*tuple[Any, ...]], key: Column[int]) -> None:
        self._by_array = query.where(key == any_(bindparam("ids", type_=ARRAY(key.type))))
        self._by_list = query.where(key.in_(bindparam("ids", expanding=True)))

    def run(self, tx: Transaction, ids: Sequence[int], **arguments: Any) -> Sequence[Any]:
        connection = tx.connection()
        query = self._by_array if connection.dialect.name == "postgresql" else self._by_list
        return connection.execute(query, {"ids": ids, **arguments}).all()
