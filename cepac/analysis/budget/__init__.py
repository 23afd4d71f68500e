"""What strategies cost a programme in each calendar year."""
