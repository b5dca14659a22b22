"""What `renamed_from` asks for, as one plan that all stored things follow."""
