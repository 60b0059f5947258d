"""Event logs of signal controllers, in the Indiana codes."""
