"""Tags that live in the server: worked out from others, or entered by an operator."""
