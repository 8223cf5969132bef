"""What exporters and people write in place of a name or an id. It names nobody."""

import re

from calcarine.details import values
from calcarine.details.spelling import bare

_STAND_IN = (
    r"x+|anon|anonym(ous|e|i[sz]ed|isiert|ise)?|anonim[oa]?|de ?identified|de ?id|redacted|removed"
    r"|unknown|unk|unnamed|unidentified|unspecified|undefined|default|none|empty|blank|n a|n n|nn"
    r"|not (known|given|specified|available)|no ?(name|id)|(first|last|given|family|sur)? ?name"
    r"|(new )?patient( ?(name|id))?|subject|male|female|mrs?|fnu|lnu"
    r"|unbekannt|inconnue?|desconocid[oa]|desconhecid[oa]|sconosciut[oa]|onbekend|ukjent|okand"
    r"|patientin|paciente|paziente|аноним|неизвестн(о|ыи|ая)|匿名|不明"
)
"""Spelt as `bare` gives them. With any other word beside them, they are part of a real name."""


def is_no_name(text: str) -> bool:
    """Whether a name is blank, unreadable, or made only of words such as "Anonymous"."""
    # "Na" is a surname, and "NA" is how statistics programs write a gap.
    if values.is_blank_name(text) or text.strip() == "NA":
        return True
    rest = re.sub(rf"\b({_STAND_IN})\b", "", re.sub(r"[\W_]+", " ", bare(text)))
    return not rest.strip("0 ")


def is_no_id(text: str) -> bool:
    """Whether an id is only zeros or such a word. With a number, "anon-12" is somebody's."""
    return values.is_blank(text) or text.strip() == "-1" or is_no_name(text)
