"""The downsampling study: what it runs, how it samples and how it scores."""
