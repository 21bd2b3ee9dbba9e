"""Many sessions joined: who took part, what they were shown, and what differs over participants."""
