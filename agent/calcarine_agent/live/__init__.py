"""What the technician sees while the patient is there."""
