"""Binary files of other programs."""
