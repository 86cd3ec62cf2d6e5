"""The pages that go with the figures of a study: claims, errors, timings and provenance."""
