"""The Delta Machine. Private: programs use `import delta`."""
