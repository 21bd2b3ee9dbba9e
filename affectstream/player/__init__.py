"""The participant's side: media, slides and ratings."""
