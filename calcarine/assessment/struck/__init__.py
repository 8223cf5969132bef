"""What a struck finding takes with it from each part of the results. `decided.py` joins them."""
