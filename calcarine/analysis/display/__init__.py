"""Any page of a recording, in the montage and with the filters that a reader asks for."""
