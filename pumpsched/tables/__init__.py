"""Finding the layout of a CSV file or a workbook, and reading its times and numbers."""
