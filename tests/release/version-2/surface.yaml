config: ['binning = {}', binning.points_per_bin = 10, 'cases = {}', cases.* = None,
  cases.*.animate = None, cases.*.band = None, cases.*.claim_draws = 1, cases.*.columns
    = None, 'cases.*.detailed_k = []', 'cases.*.dmd = {}', cases.*.dmd.delays = None,
  cases.*.dmd.rank = None, cases.*.dmd.variant = standard, 'cases.*.dmd.variant: auto',
  'cases.*.dmd.variant: optimised', 'cases.*.dmd.variant: standard', cases.*.domain
    = None, cases.*.drop_ghosts = None, cases.*.dt = None, cases.*.energy = None,
  cases.*.format = None, 'cases.*.k = [1, 4, 16]', 'cases.*.kriging_k = []', cases.*.method
    = snapshot, 'cases.*.method: auto', 'cases.*.method: kriging', 'cases.*.method:
    pooled', 'cases.*.method: snapshot', 'cases.*.mpod = {}', cases.*.mpod.band_edges
    = None, cases.*.mpod.n_modes = 50, cases.*.mpod.n_spatial = 10, cases.*.path =
    None, 'cases.*.pod = {}', cases.*.pod.n_modes = 200, cases.*.pod.n_spatial = 10,
  cases.*.points = None, 'cases.*.pooled_k = []', cases.*.reject_outliers = False,
  'cases.*.sieber = {}', cases.*.sieber.cutoff = None, cases.*.sieber.filter_length
    = None, cases.*.sieber.n_modes = 50, cases.*.sieber.n_spatial = 10, cases.*.sieber.window
    = gaussian, 'cases.*.sieber.window: box', 'cases.*.sieber.window: fir', 'cases.*.sieber.window:
    gaussian', cases.*.smooth_tracks = None, cases.*.snapshots = None, cases.*.source
    = None, 'cases.*.source: airfoil', 'cases.*.source: gridded', 'cases.*.source:
    jet', 'cases.*.source: particles', 'cases.*.source: synthetic_airfoil', 'cases.*.source:
    synthetic_jet', cases.*.span = averaged, 'cases.*.span: averaged', 'cases.*.span:
    mid', cases.*.stretch = None, cases.*.strouhal_factor = None, cases.*.subtract_mean
    = True, cases.*.sweep_k = None, 'cases.*.towne = {}', cases.*.towne.block_size
    = None, cases.*.towne.overlap = 0.5, cases.*.units = None, cases.*.unwrap = True,
  cases.*.welch_segment = None, chunk_values = 60000000, data_folder = ., 'decompositions
    = [''pod'']', 'jet_url = https://osf.io/c28de/download', 'regression = {}', regression.points_per_centre
    = 1.5, regression.points_per_function = None, regression.quadrature = gauss, 'regression.quadrature:
    gauss', 'regression.quadrature: monte_carlo', regression.ridge = 0.01, regression.solver
    = auto, 'regression.solver: auto', 'regression.solver: cg', 'regression.solver:
    cholesky', 'regression.solver: lsmr', results = results, 'run = [''jet'', ''airfoil'']',
  seed = 0, study = demo, 'sweep = {}', sweep.draws = 1, 'sweep.noise = []', 'sweep.points_per_centre
    = []', 'sweep.points_per_function = []', 'sweep.ridge = []', 'sweep.sampling =
    []']
flags: [decompose --animate, decompose --band-edges, decompose --block-size, decompose
    --columns, decompose --delays, decompose --dmd, decompose --domain, decompose
    --dt, decompose --energy, decompose --filter-length, decompose --format, decompose
    --keep-ghosts, decompose --keep-mean, decompose --modes, decompose --mpod, decompose
    --no-smoothing, decompose --no-unwrap, decompose --out, decompose --overlap, decompose
    --overwrite, decompose --points-per-function, decompose --rank, decompose --regression,
  decompose --regression auto, decompose --regression kriging, decompose --regression
    pooled, decompose --regression snapshot, decompose --reject-outliers, decompose
    --ridge, decompose --sieber, decompose --snapshots, decompose --towne, decompose
    --units, decompose --unwrap, decompose --variant, decompose --variant auto, decompose
    --variant optimised, decompose --variant standard, decompose sources, example
    path, inspect --columns, inspect --domain, inspect --dt, inspect --format, inspect
    --no-unwrap, inspect --out, inspect --overwrite, inspect --reject-outliers, inspect
    --snapshots, inspect --units, inspect --unwrap, inspect sources, reproduce --airfoil,
  reproduce --config, reproduce --configfile, reproduce --jet, reproduce --out, reproduce
    --paper, reproduce options]
python:
  Ball:
  - [centre, true, null]
  - [radius, true, null]
  - [obstacles, true, ()]
  Ball.bounds: []
  Ball.centre: []
  Ball.contains:
  - [self, true, null]
  - [points, true, null]
  Ball.dim: []
  Ball.fill:
  - [self, true, null]
  - [count, true, null]
  - [draw, true, null]
  Ball.kind: []
  Ball.load:
  - [path, true, null]
  - [lazy, false, 'False']
  Ball.measure: []
  Ball.obstacles: []
  Ball.radius: []
  Ball.random_points:
  - [self, true, null]
  - [count, true, null]
  - [random, true, null]
  Ball.save:
  - [self, true, null]
  - [path, true, null]
  Ball.streamed: []
  Box:
  - [lower, true, null]
  - [upper, true, null]
  - [obstacles, true, ()]
  Box.bounds: []
  Box.contains:
  - [self, true, null]
  - [points, true, null]
  Box.dim: []
  Box.fill:
  - [self, true, null]
  - [count, true, null]
  - [draw, true, null]
  Box.kind: []
  Box.load:
  - [path, true, null]
  - [lazy, false, 'False']
  Box.lower: []
  Box.measure: []
  Box.obstacles: []
  Box.random_points:
  - [self, true, null]
  - [count, true, null]
  - [random, true, null]
  Box.save:
  - [self, true, null]
  - [path, true, null]
  Box.streamed: []
  Box.upper: []
  Field:
  - [times, true, null]
  - [coefficients, true, null]
  - [space, true, null]
  - [mean, true, None]
  - [metadata, true, <factory>]
  - [halves, true, None]
  Field.coefficients: []
  Field.correlation:
  - [self, true, null]
  Field.evaluate:
  - [self, true, null]
  - [points, true, null]
  - [snapshots, true, None]
  - [add_mean, false, 'False']
  Field.from_grid:
  - [times, true, null]
  - [points, true, null]
  - [values, true, null]
  - [weights, true, None]
  - [subtract_mean, false, 'False']
  - [domain, false, None]
  - [metadata, false, None]
  Field.halves: []
  Field.join:
  - [parts, true, null]
  Field.kind: []
  Field.load:
  - [path, true, null]
  - [lazy, false, 'False']
  Field.mean: []
  Field.mean_squares:
  - [self, true, null]
  Field.metadata: []
  Field.n_components: []
  Field.panels:
  - [self, true, null]
  Field.project:
  - [self, true, null]
  - [weights, true, null]
  Field.save:
  - [self, true, null]
  - [path, true, null]
  Field.space: []
  Field.streamed: []
  Field.times: []
  Field.without_mean:
  - [self, true, null]
  InputError: []
  Metadata:
  - [length_unit, true, '''''']
  - [time_unit, true, '''''']
  - [value_unit, true, '''''']
  - [axes, true, ()]
  - [components, true, ()]
  - [synthetic, true, 'False']
  - [settings, true, <factory>]
  - [runs, true, ()]
  Metadata.after:
  - [self, true, null]
  - [step, true, null]
  - [settings, true, null]
  Metadata.axes: []
  Metadata.components: []
  Metadata.kind: []
  Metadata.length_unit: []
  Metadata.load:
  - [path, true, null]
  - [lazy, false, 'False']
  Metadata.runs: []
  Metadata.save:
  - [self, true, null]
  - [path, true, null]
  Metadata.settings: []
  Metadata.streamed: []
  Metadata.synthetic: []
  Metadata.time_unit: []
  Metadata.value_unit: []
  Particles:
  - [times, true, null]
  - [positions, true, null]
  - [values, true, null]
  - [track_ids, false, None]
  - [metadata, false, None]
  Particles.counts: []
  Particles.dim: []
  Particles.join:
  - [parts, true, null]
  Particles.kind: []
  Particles.load:
  - [path, true, null]
  - [lazy, false, 'False']
  Particles.loaded:
  - [self, true, null]
  Particles.metadata: []
  Particles.n_components: []
  Particles.nbytes: []
  Particles.part:
  - [self, true, null]
  - [snapshots, true, null]
  Particles.positions: []
  Particles.save:
  - [self, true, null]
  - [path, true, null]
  Particles.select:
  - [self, true, null]
  - [snapshots, true, null]
  Particles.streamed: []
  Particles.take:
  - [self, true, null]
  - [snapshots, true, null]
  Particles.times: []
  Particles.track_ids: []
  Particles.values: []
  Particles.where:
  - [self, true, null]
  - [keep, true, null]
  Particles.with_values:
  - [self, true, null]
  - [rows, true, null]
  Polygon:
  - [vertices, true, null]
  - [obstacles, true, ()]
  Polygon.bounds: []
  Polygon.contains:
  - [self, true, null]
  - [points, true, null]
  Polygon.dim: []
  Polygon.fill:
  - [self, true, null]
  - [count, true, null]
  - [draw, true, null]
  Polygon.kind: []
  Polygon.load:
  - [path, true, null]
  - [lazy, false, 'False']
  Polygon.measure: []
  Polygon.obstacles: []
  Polygon.random_points:
  - [self, true, null]
  - [count, true, null]
  - [random, true, null]
  Polygon.save:
  - [self, true, null]
  - [path, true, null]
  Polygon.streamed: []
  Polygon.vertices: []
  bin_particles:
  - [particles, true, null]
  - [points, true, null]
  - [weights, false, None]
  - [domain, false, None]
  - [points_per_bin, false, '10']
  - [subtract_mean, false, 'False']
  dmd:
  - [field, true, null]
  - [rank, true, None]
  - [variant, false, '''standard''']
  - [delays, false, None]
  - [energy, false, None]
  - [propagator, false, '''least_squares''']
  - [n_spatial, false, None]
  - [spatial_band, false, None]
  - [correlation, false, None]
  infer_domain:
  - [particles, true, null]
  load:
  - [path, true, null]
  - [lazy, false, 'False']
  mpod:
  - [field, true, null]
  - [band_edges, true, None]
  - [n_modes, false, None]
  - [energy, false, None]
  - [n_spatial, false, None]
  - [correlation, false, None]
  pod:
  - [field, true, null]
  - [n_modes, true, None]
  - [energy, false, None]
  - [n_spatial, false, None]
  - [correlation, false, None]
  read_particles:
  - [source, true, null]
  - [dt, true, None]
  - [format, false, None]
  - [columns, false, None]
  - [units, false, None]
  - [unwrap, false, 'True']
  - [snapshots, false, None]
  - [store, false, None]
  - [progress, false, 'False']
  regress:
  - [particles, true, null]
  - [domain, true, None]
  - [method, false, '''snapshot''']
  - [subtract_mean, false, 'True']
  - [drop_ghosts, false, None]
  - [smooth_tracks, false, None]
  - [estimate_errors, false, None]
  - [ridge, false, '0.01']
  - [points_per_centre, false, '1.5']
  - [points_per_function, false, None]
  - [solver, false, '''auto''']
  - [quadrature, false, '''gauss''']
  - [store, false, None]
  - [progress, false, 'False']
  reject_outliers:
  - [particles, true, null]
  - [threshold, true, '3.0']
  spod_sieber:
  - [field, true, null]
  - [filter_length, true, None]
  - [window, false, '''gaussian''']
  - [cutoff, false, None]
  - [boundary, false, '''periodic''']
  - [n_modes, false, None]
  - [energy, false, None]
  - [n_spatial, false, None]
  - [correlation, false, None]
  spod_towne:
  - [field, true, null]
  - [block_size, true, None]
  - [overlap, true, '0.5']
  - [window, false, '''hann''']
  - [n_modes, false, None]
  - [n_spatial, false, None]
  - [spatial_band, false, None]
  - [correlation, false, None]
rules: [all, bin_particles, compute_dmd, compute_mpod, compute_pod, compute_sieber,
  compute_towne, correlate_field, describe_run, download_jet, draw_figure, export_mean,
  export_modes, find_domain, fit_half, fit_share, fit_weights, ingest_record, inspect_particles,
  integrate_gram, join_bins, join_particles, join_weights, judge_claims, learn_regression,
  measure_draw, measure_reference, place_basis, read_particles, regress_kriging, regress_particles,
  regress_pooled, scatter_particles, score_draw, score_field, select_ridge, tabulate_errors,
  write_page]
targets: [accept-figures, bench, bench-full-size, bench-large, bench-pooled, bench-tracks,
  check-figures, lint, paper, report, reproduce, setup, setup-dev, test, test-cluster,
  test-install]

