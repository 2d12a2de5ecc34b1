"""What deltalab's commands find out about a program."""
