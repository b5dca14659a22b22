"""This server as a site of a centre. The centre's side is the driver in drivers/site."""
