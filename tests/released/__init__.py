"""What each release offered and stored."""
