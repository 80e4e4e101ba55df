"""The pages' sentences, for a reader who has no screen to act on."""

import re
from dataclasses import replace

from msgspec import structs

from sae_core.common.display import Sheet
from sae_core.common.notices import Notice

_REST = r"(?:“[^”]*”|[^.“]|\.(?! |$))*"  # of a sentence; a full stop in a quoted name does not end it
_PLACE = r"(?:under (?:Data|Models|Checks|Areas)\b|on the [A-Z]\w+ page|--[a-z])"
_ORDER = rf"(?:Add|Choose|Change|Click|Switch|Set|Turn|You can) [a-z“]|See [A-Z]|(?:Use|Give|Name) {_REST}{_PLACE}"
_POINTER = r": see [A-Z]\w+|, from the [A-Z]\w+ page"  # at the end of a sentence that is otherwise kept
_INSTRUCTION = re.compile(rf"(?<=\.) (?:{_ORDER}){_REST}\.|(?:{_POINTER})(?=\.)")


def on_paper(text: str) -> str:
    """Without the sentences that say what to do in the dashboard. For our own words only."""
    return _INSTRUCTION.sub("", text)


def notice_on_paper(notice: Notice) -> str:
    return str(structs.replace(notice, message=on_paper(notice.message)))


def sheet_on_paper(sheet: Sheet) -> Sheet:
    return replace(sheet, note=on_paper(sheet.note))
