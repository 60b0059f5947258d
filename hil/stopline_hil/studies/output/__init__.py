"""What a study leaves behind: intervals, tables, charts and a report."""
