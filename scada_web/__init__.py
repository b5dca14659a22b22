"""A web SCADA server. Use it through the command line and HTTP; these modules are internal."""
