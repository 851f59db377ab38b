"""Figures, the HTML report and the workbook, in English and Japanese."""
