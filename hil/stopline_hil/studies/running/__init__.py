"""Carrying out a study's runs: on this machine or a cluster, and each only once."""
