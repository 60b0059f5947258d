"""The labels, phrases and tables that several commands show."""
