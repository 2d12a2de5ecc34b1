"""From Delta source to a load module, one file for each stage. Private."""
