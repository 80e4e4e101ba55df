"""The base of everything that a study is made of: immutable, hashable and saved as tagged JSON."""

from typing import Any, Self

from msgspec import Struct
from msgspec.structs import replace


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

    def mentions(self, text: str) -> bool:
        """Whether any field but a name, however deep, is this text."""
        return any(_mentions(getattr(self, field), text) for field in self.__struct_fields__ if field != "name")

    def put(self, path: str, value: Any) -> Self:
        """A copy with the field at a dotted path replaced."""
        name, _, rest = path.partition(".")
        return self.change(**{name: getattr(self, name).put(rest, value) if rest else value})


def _mentions(value: object, text: str) -> bool:
    if isinstance(value, tuple):
        return any(_mentions(item, text) for item in value)
    return value.mentions(text) if isinstance(value, Value) else isinstance(value, str) and value == text
