"""Responses to coloured light."""
