"""The Excel front door: a macro workbook, and what its buttons do."""
