"""Erasing a patient from the data folder and the database.

`whose` says which studies are the patient's, and `mentions` finds the patient in any text. `rows`
removes those studies, `other_studies` and `reports` clean the rest, and `loose_files` looks at what
no row names. `journal` lets an erasure that was cut short be finished. `erasing` puts it together.
"""
