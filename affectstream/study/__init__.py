"""What is planned: playlists, stimuli, their order and the schedule."""
