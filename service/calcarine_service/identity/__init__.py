"""Whose recording it is.

Every source makes a claim. Three modules decide, and know no database: `claims` weighs a study's
claims, `pairing` says which recording lone details belong to, and `states` says what each event
does to a study. The others gather claims, and `case` keeps them and carries out what follows.
"""
