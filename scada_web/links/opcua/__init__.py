"""An OPC UA server over the snapshot."""
