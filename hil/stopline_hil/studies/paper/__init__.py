"""The experiments of Dabiri, Önür, Gros and De Schutter."""
