"""A person as DICOM and HL7 both write one."""

SEX_CODES = {"F": "F", "M": "M", "X": "O"}


def family_and_given(name: str | None) -> tuple[str, str]:
    """Only "Family, Given" says which name is which; any other goes whole, as the family name."""
    family, _, given = (name or "").partition(",")
    return family.strip(), given.strip()
