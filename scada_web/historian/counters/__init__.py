"""What a counter counted: the one judgement behind reports, the Energy page and exports."""
