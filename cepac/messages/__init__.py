"""What cepac tells a user."""
