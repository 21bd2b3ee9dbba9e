"""Files in, as samples and events; and the rules that files share with streams."""
