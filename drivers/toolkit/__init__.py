"""Parts that several protocols share: matching replies, probing, numbers and key files."""
