"""NTCIP 1202 over SNMP: reading a cabinet's signal controller and writing its masks."""
