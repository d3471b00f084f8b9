"""What each policy promises, and when, before any assumption is made."""
