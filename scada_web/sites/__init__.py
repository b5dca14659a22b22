"""Many sites: a site reports through a broker, and a centre takes it as a device."""
