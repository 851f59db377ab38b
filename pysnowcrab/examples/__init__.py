"""The bundled stocks: one folder each, with an assessment file and its tables."""
