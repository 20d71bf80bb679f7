"""Results as text, JSON, figures and reports. Nothing is computed here."""
