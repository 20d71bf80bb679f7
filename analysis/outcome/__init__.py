"""How the test of a stored run ended, and after how many load cycles."""
