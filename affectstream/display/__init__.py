"""Windows and the terminal readout. They only show what the loop publishes."""
