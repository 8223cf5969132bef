"""The roles that a token can have."""

from enum import StrEnum


class Role(StrEnum):
    RIG = "rig"
    TECHNICIAN = "technician"
    PHYSICIAN = "physician"
    QA = "qa"
    ADMIN = "admin"
