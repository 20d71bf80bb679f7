"""Tables, the terminal, HTML pages and the plot style."""
