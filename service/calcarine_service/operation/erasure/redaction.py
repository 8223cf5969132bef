"""Taking the patient out of what another patient's study says."""

from dataclasses import dataclass
from typing import Any

from calcarine.details.model import OTHER_PATIENT
from calcarine_service.operation.erasure.mentions import Mentions


@dataclass(frozen=True)
class Redaction:
    anywhere: Mentions
    """The id and the whole name."""
    closely: Mentions
    """Also a word of the name. Only for text about identity: White is also a colour."""
    file_names: dict[str, str]
    """What the study's files are called from now on."""

    def of_text(self, text: str) -> str:
        for old in sorted(self.file_names, key=len, reverse=True):
            text = text.replace(old, self.file_names[old])
        if text.startswith(OTHER_PATIENT):
            rest = text.removeprefix(OTHER_PATIENT)
            return OTHER_PATIENT + self.closely.taken_from(rest)
        return self.anywhere.taken_from(text)

    def of_tree(self, tree: Any) -> Any:
        """Results, details or a physician's work, as JSON holds them."""
        if isinstance(tree, str):
            return self.of_text(tree)
        if isinstance(tree, list | tuple):
            return type(tree)(map(self.of_tree, tree))
        if not isinstance(tree, dict):
            return tree
        cleaned = {self.file_names.get(key, key): self.of_tree(tree[key]) for key in tree}
        if tree.get("code") == "patient_mismatch" and "message" in tree:
            cleaned["message"] = self.closely.taken_from(cleaned["message"])
        return cleaned

    def of_misfiled(self, tree: Any) -> Any:
        """What a physician wrote while the study had the patient's name may say "Mrs White"."""
        if isinstance(tree, str) and " " in tree:
            return self.closely.taken_from(tree)
        if isinstance(tree, list):
            return list(map(self.of_misfiled, tree))
        if isinstance(tree, dict):
            return {key: self.of_misfiled(branch) for key, branch in tree.items()}
        return tree
