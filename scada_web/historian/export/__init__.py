"""History and events as CSV and XLSX files."""
