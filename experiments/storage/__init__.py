"""The campaign folder: its manifest, its database and the data written from them."""
