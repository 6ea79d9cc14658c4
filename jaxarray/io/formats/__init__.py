"""Readers and writers of element tables, solver exports, networks and NEC-2 decks."""
