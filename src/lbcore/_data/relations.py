"""DuckDB relations: queries, which run anew each time and need not give their rows in one order."""

import json
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from lbcore._data.arrays import Array, is_instance
from lbcore._errors import InputError
from lbcore._extras import import_extra

# Steps of a plan. Any other, such as a join or a grouping, may reorder the rows.
_KEEPS_ORDER = re.compile(r"PROJECTION|FILTER|(STREAMING_)?LIMIT")
_SOURCE = re.compile(
    r"(SEQ|TABLE|PANDAS|(PYTHON_)?ARROW|PARQUET|COLUMN_DATA)_SCAN|READ_\w+|RANGE|GENERATE_SERIES"
    r"|EMPTY_RESULT|DUMMY_SCAN"
)
_SORT = ("ORDER_BY", "TOP_N")


def is_relation(value: object) -> bool:
    """Tell whether a value is a DuckDB relation, without importing DuckDB."""
    return is_instance(value, "duckdb", "DuckDBPyRelation")


def fetch_columns(relation: Any) -> list[Any]:
    """Run the query once, and return its columns."""
    pyarrow = import_extra("pyarrow", "reading a DuckDB relation")
    columns: list[Any] = pyarrow.table(relation).columns
    for j, kind in enumerate(map(str, relation.types)):
        if kind.startswith("ENUM"):  # its order is declared, but Arrow is not told
            ordered = pyarrow.dictionary(pyarrow.int32(), columns[j].type.value_type, ordered=True)
            columns[j] = columns[j].cast(ordered)
        elif kind == "UHUGEINT":  # it arrives as a signed number
            columns[j] = [v if v is None else int(v) % 2**128 for v in columns[j].to_pylist()]
    return columns


def check_fixed_order(arguments: Mapping[str, Any]) -> None:
    """Apply `require_fixed_order` to the relations whose rows are paired with anything else's."""
    given: dict[str, Any] = {}
    for name, value in arguments.items():
        if isinstance(value, Mapping) and any(map(is_relation, value.values())):
            given |= {f"{name}[{key!r}]": item for key, item in value.items()}
        elif value is not None:
            given[name] = value
    for name, value in given.items():
        if len(given) > 1 and is_relation(value):
            require_fixed_order(value, name)


def require_fixed_order(relation: Any, argument: str) -> None:
    """Refuse a relation unless every run of it must give the same rows in the same order."""
    try:
        is_fixed = _has_fixed_order(relation)
    except (sys.modules["duckdb"].Error, TypeError, ValueError, LookupError):
        is_fixed = False  # this DuckDB cannot show it
    if not is_fixed:
        raise InputError(
            f"{argument} is a DuckDB relation whose rows may differ or come in another order each "
            "time it runs, so they cannot be paired with those of the other arguments; order it "
            "by a unique key, or fetch all the columns at once with to_arrow_table() and pass those"
        )


def _has_fixed_order(relation: Any) -> bool:
    [step] = json.loads(relation.explain(format="json"))
    while _KEEPS_ORDER.fullmatch(name := step["name"].strip()):
        [step] = step["children"]
    if name in _SORT:
        runs = [_with_ties_broken(relation, direction) for direction in ("ASC", "DESC")]
    elif _SOURCE.fullmatch(name) and not step["children"]:
        if _ask(relation, "SELECT current_setting('preserve_insertion_order')") is not True:
            return False
        runs = [relation, relation]  # which differ if it calls random(), say
    else:
        return False
    return np.array_equal(_row_hashes(runs[0]), _row_hashes(runs[1]))


def _with_ties_broken(relation: Any, direction: str) -> Any:
    """Return the query with one more key in each ORDER BY. Tied rows come in any order."""
    sample = json.loads(_syntax(relation, f"SELECT 1 ORDER BY row_number() OVER () {direction}"))
    last_keys = sample["statements"][0]["node"]["modifiers"][0]["orders"]
    sorts = []

    def extend(node: dict[str, Any]) -> dict[str, Any]:
        for modifier in node.get("modifiers", ()):
            if modifier["type"] == "ORDER_MODIFIER":
                modifier["orders"] += last_keys
                sorts.append(modifier)
        return node

    tree = json.loads(_syntax(relation, relation.sql_query()), object_hook=extend)
    if not sorts:
        raise LookupError("the sort is out of reach, in a view")
    query = _ask(relation, f"SELECT json_deserialize_sql({_quoted(json.dumps(tree))})")
    return relation.query("lbcore_rows", query)


def _syntax(relation: Any, query: str) -> Any:
    return _ask(relation, f"SELECT json_serialize_sql({_quoted(query)})")


def _ask(relation: Any, query: str) -> Any:
    """Get one value from the relation's own connection."""
    return relation.query("lbcore_rows", query).fetchall()[0][0]


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _row_hashes(relation: Any) -> Array:
    return np.asarray(relation.project("hash(*COLUMNS(*)) AS h").fetchnumpy()["h"])
