"""Reports on a results database: tables, statistics and plots. docs/reports.md is the manual."""
