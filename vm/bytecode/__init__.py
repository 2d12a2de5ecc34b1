"""What a load module is. Nothing here runs one."""
