"""Whether two vendors mean the same management company."""

import re
import unicodedata

_LEGAL_FORM = re.compile(
    r"( (ltd|limited|llc|lp|llp|lllp|partnership|liability|inc|incorporated|corp|corporation|co"
    r"|company|cie|plc|pty|pte|pvt|sa|sas|sarl|spa|srl|sgr|ag|gmbh|kg|bv|nv|ab|as|asa|aps|oy|oyj"
    r"|ltda|kk|and))+$"
)
_UNKNOWN = {"", "na", "none", "null", "unknown", "undisclosed", "notdisclosed", "notavailable"}


def manager_key(manager: str | None) -> str | None:
    """The name without case, accents, punctuation, spacing or legal form; None if it names none."""
    letters = unicodedata.normalize("NFKD", manager or "").casefold().replace("&", " and ")
    # Dots and slashes go without a trace, so that L.L.C. and A/S stay one word.
    words = re.sub(r"[\W_]+", " ", re.sub(r"[./\u0300-\u036f]", "", letters)).strip()
    key = _LEGAL_FORM.sub("", words.removeprefix("the ")).replace(" ", "")
    return None if key in _UNKNOWN else key
