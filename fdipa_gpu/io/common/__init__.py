"""What all file formats share: errors, limits, compression, decoding and atomic writes."""
