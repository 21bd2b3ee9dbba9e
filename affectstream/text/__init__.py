"""Text that people type or open in a spreadsheet: decoding, tables and labels."""
