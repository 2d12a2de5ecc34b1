"""The tables and figures in which deltalab answers."""
