"""report.html: one offline page about a run. Its template, style and scripts are in `page`."""
