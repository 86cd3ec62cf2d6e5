"""The classes that a stored file may hold, by the name of their kind."""

# A file picks its class from these tables alone, so it cannot make us import or run code.
KINDS = {
    "metadata": "model.metadata.Metadata",
    "run": "model.runs.Run",
    "ragged": "model.particles.Ragged",
    "particles": "model.particles.Particles",
    "box": "model.domains.Box",
    "ball": "model.domains.Ball",
    "polygon": "model.domains.Polygon",
    "seeded_region": "model.region.SeededRegion",
    "metric": "model.metric.Metric",
    "point_space": "model.spaces.PointSpace",
    "spline_space": "model.splines.SplineSpace",
    "rbf_basis": "fitting.rbf.basis.RbfBasis",
    "rbf_space": "fitting.rbf.space.RbfSpace",
    "field": "model.field.Field",
    "array": "support.hdf5.StoredArray",
    "shapes": "decompositions.core.shapes.Shapes",
    "modes": "decompositions.core.modes.Modes",
    "dynamic_modes": "decompositions.dmd.dynamic_modes.DynamicModes",
    "spectral_modes": "decompositions.towne.spectral_modes.SpectralModes",
}
# What a job hands to the next. It is made again when the code changes, so it is no lasting format.
PASSING_KINDS = {
    "snapshot_fit": "fitting.rbf.method.SnapshotFit",
    "pooled_fit": "fitting.pooled.fit.PooledFit",
    "pooled_model": "fitting.pooled.posterior.Model",
    "wiener_filter": "fitting.pooled.wiener.WienerFilter",
    "wiener_patch": "fitting.pooled.wiener.Patch",
    "covariance": "fitting.kriging.covariance.Covariance",
    "kriging": "fitting.kriging.fit.Kriging",
    "regression": "fitting.regression.Regression",
}
