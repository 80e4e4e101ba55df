"""The base of everything that a study is made of: immutable, hashable and saved as tagged JSON."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Self, get_args, get_origin, get_type_hints

from msgspec import Struct
from msgspec.structs import replace

# Both are plain text in a study file. The marks say which fields must follow when a column or a table is renamed.
Column = Annotated[str, "the name of a column"]
TableName = Annotated[str, "the name of a table"]


class Value(Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    """Tags and field names are the saved format. A class's tag is its name: to rename one, give it `tag="OldName"`."""

    def change(self, **fields: Any) -> Self:
        """A copy with some fields replaced."""
        return replace(self, **fields)

    def at(self, path: str) -> Any:
        """The field at a dotted path, such as 'model.method'."""
        value: Any = self
        for name in path.split("."):
            value = getattr(value, name)
        return value

    def put(self, path: str, value: Any) -> Self:
        """A copy with the field at a dotted path replaced."""
        name, _, rest = path.partition(".")
        return self.change(**{name: getattr(self, name).put(rest, value) if rest else value})

    def mentions(self, column: str) -> bool:
        """Whether any field, however deep, names this column."""
        named: dict[str, str] = {}
        self.with_columns(lambda name: named.setdefault(name, name))
        return column in named

    def with_columns(self, rename: Callable[[str], str], inner: Callable[["Value"], "Value"] | None = None) -> Self:
        """A copy with `rename` applied to every `Column`, however deep. `inner` takes over for the values inside it."""

        def through(item: Any, is_column: bool) -> Any:
            if isinstance(item, tuple):
                return tuple(through(each, is_column) for each in item)
            if isinstance(item, Value):
                return inner(item) if inner else item.with_columns(rename)
            return rename(item) if is_column and isinstance(item, str) else item

        columns = self.marked(Column)
        return self.change(**{name: through(getattr(self, name), name in columns) for name in self.__struct_fields__})

    @classmethod
    @cache
    def marked(cls, mark: object) -> tuple[str, ...]:
        """The fields whose text is a `Column`, or a `TableName`."""

        def has_mark(hint: object) -> bool:
            return hint == mark if get_origin(hint) is Annotated else any(map(has_mark, get_args(hint)))

        hints = get_type_hints(cls, include_extras=True)
        return tuple(name for name in cls.__struct_fields__ if has_mark(hints[name]))
