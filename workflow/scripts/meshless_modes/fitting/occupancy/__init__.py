"""From a fit that runs on into air and solids to a field within the fluid."""
