"""The overview, figures, tables and exports."""
