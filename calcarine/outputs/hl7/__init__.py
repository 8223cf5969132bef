"""The report as an HL7 v2.5.1 ORU^R01."""
