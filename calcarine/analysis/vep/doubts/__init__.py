"""Signs that a test failed, or that its marked peak is not the right one.

`catalogue` lists them all. The other files hold their tests, each of which gives the facts for its
message, or None.
"""
