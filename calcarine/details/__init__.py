"""Study details: what a recording's file does not say about the patient, rig and stimulus."""
