"""Problem files, tables, solver exports, results and reports."""
