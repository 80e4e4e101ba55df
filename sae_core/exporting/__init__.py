"""Estimates for other programs and other people: data files, the workbook, the report and a script."""
