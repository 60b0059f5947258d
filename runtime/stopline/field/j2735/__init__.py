"""SAE J2735 frames. Values are dicts in the standard's names and raw units."""
