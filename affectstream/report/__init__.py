"""HTML reports and export."""
