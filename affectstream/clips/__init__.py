"""What happened: from markers, annotations or a table to clips, and the windows in each."""
