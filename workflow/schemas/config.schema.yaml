$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of a study. A config file is laid over config/config.yaml.
type: object
additionalProperties: false
properties:
  study:
    description: The name of the study, and of its folder under `results`.
    type: string
    pattern: &name "^[A-Za-z0-9][A-Za-z0-9_.-]*$"
    default: demo
  results:
    description: The folder that holds studies and downloads.
    type: string
    default: results
  data_folder:
    description: The folder from which each case's relative `path` starts.
    type: string
    default: "."
  run:
    description: The cases to run, by name.
    type: array
    items: {type: string}
    minItems: 1
    uniqueItems: true
    default: [jet, airfoil]
  decompositions:
    description: The decompositions of a `particles` case. A gridded case always gets all five.
    type: array
    items: {enum: [pod, sieber, mpod, towne, dmd]}
    uniqueItems: true
    default: [pod]
  seed:
    description: Seeds the synthetic flows, the particles, the noise, and the tracks that a sweep keeps.
    type: integer
    minimum: 0
    default: 0
  chunk_values:
    description: >-
      Per-snapshot stages run as one job for each chunk of snapshots. A chunk covers about this many
      grid points, summed over its snapshots, or 3 times as many bytes of particle files.
    type: integer
    minimum: 1
    default: 60000000
  jet_url:
    description: Where a `jet` case with no `path` is downloaded from.
    type: string
    default: https://osf.io/c28de/download
  regression:
    type: object
    additionalProperties: false
    default: {}
    properties:
      ridge:
        description: The ridge penalty alpha, or `auto` to choose it by held-out error.
        <<: &ridge {type: [number, string], exclusiveMinimum: 0, pattern: "^auto$"}
        default: 0.01
      points_per_centre:
        description: Particles in a snapshot for each basis function.
        <<: &positive {type: number, exclusiveMinimum: 0}
        default: 1.5
      points_per_function:
        description: Particles under each basis function, on average. Null is 40 in 2D and 150 in 3D.
        <<: &positive_or_null {type: [number, "null"], exclusiveMinimum: 0}
        default: null
      solver:
        description: "`lsmr` is the paper's solver, kept as the reference."
        enum: [auto, cholesky, cg, lsmr]
        default: auto
      quadrature:
        description: The rule for the Gram matrix. The paper uses `monte_carlo`.
        enum: [gauss, monte_carlo]
        default: gauss
      viscosity:
        description: >-
          The kinematic viscosity of a `particles` case: a number in its units, or text such as
          `1 mm^2/s`.
        type: [number, string, "null"]
        exclusiveMinimum: 0
        default: null
  binning:
    type: object
    additionalProperties: false
    default: {}
    properties:
      points_per_bin:
        description: Particles in a bin, on average.
        <<: *positive
        default: 10
  sweep:
    type: object
    additionalProperties: false
    default: {}
    properties:
      draws:
        description: Independent random draws of the particles.
        type: integer
        minimum: 1
        default: 1
      noise:
        description: Levels of Gaussian noise to add, as shares of the rms fluctuation.
        type: array
        items: {type: number, minimum: 0}
        default: []
      sampling:
        description: Ways of sampling. `random` always runs; `advected` tracers follow the flow.
        type: array
        items: {enum: [random, advected]}
        default: []
      method:
        description: Other methods to try on a `particles` case.
        type: array
        items: {type: string}
        default: []
      ridge:
        description: Other ridges to try, one at a time.
        type: array
        items: *ridge
        default: []
      points_per_centre:
        description: Other values to try, one at a time.
        <<: &positives {type: array, items: *positive}
        default: []
      points_per_function:
        description: Other values to try, one at a time.
        <<: *positives
        default: []
  cases:
    type: object
    default: {}
    propertyNames: {pattern: *name, not: {enum: [figures, logs]}}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [source]
      properties:
        source:
          description: What the case is. `gridded` and `particles` are your own data.
          enum: [jet, airfoil, synthetic_jet, synthetic_airfoil, gridded, particles]
        path:
          description: The file, folder or (for `particles`) glob that holds the data.
          type: [string, "null"]
          default: null
        snapshots:
          description: Use only the first so many snapshots. For a synthetic flow, its length.
          <<: &count_or_null {type: [integer, "null"], minimum: 1}
          default: null
        points:
          description: The number of grid points of a synthetic flow.
          <<: *count_or_null
          default: null
        span:
          description: Which files of the airfoil database to read. The paper uses `averaged`.
          enum: [averaged, mid]
          default: averaged
        strouhal_factor:
          description: Length over speed for a `gridded` case, so that St = f times this.
          <<: *positive_or_null
          default: null
        k:
          description: >-
            Downsampling factors. A snapshot has one particle for every k grid points, or a
            `particles` case keeps one track in k.
          <<: *positives
          minItems: 1
          default: [1, 4, 16]
        detailed_k:
          description: >-
            Those of `k` that are decomposed and drawn. If it names none of them: the first, middle
            and last.
          <<: *positives
          default: []
        sweep_k:
          description: >-
            Those of `k` at which noise, sampling, methods and settings are swept. Null means all.
          type: [array, "null"]
          items: *positive
          default: null
        pooled_k:
          description: Those of `k` at which the pooled regression runs as a third method.
          <<: *positives
          default: []
        kriging_k:
          description: Those of `k` at which kriging runs as a further method.
          <<: *positives
          default: []
        claim_draws:
          description: The draws of particles that each of the paper's claims is judged over.
          type: integer
          minimum: 1
          default: 1
        dt:
          description: The time between frames of a `particles` case whose files hold no times.
          <<: *positive_or_null
          default: null
        format:
          description: The format of a `particles` case, where it cannot be detected.
          type: [string, "null"]
          default: null
        columns:
          description: The columns of a `particles` case, as `read_particles` takes them.
          type: [object, "null"]
          default: null
        units:
          description: The units of a `particles` case, as `read_particles` takes them.
          type: [object, "null"]
          default: null
        domain:
          description: The domain of a `particles` case, or a file that holds it. Null infers it.
          type: [object, string, "null"]
          default: null
        stretch:
          description: The first snapshot of a `particles` case, from 0, and the one to stop before.
          type: [array, "null"]
          items: {type: integer, minimum: 0}
          minItems: 2
          maxItems: 2
          default: null
        mend:
          description: Whether a `particles` case puts right what its record shows to be wrong.
          type: boolean
          default: true
        reject_outliers:
          description: Whether a `particles` case drops all values unlike their neighbours'.
          type: boolean
          default: false
        subtract_mean:
          description: Whether it takes the time mean off before it decomposes.
          type: boolean
          default: true
        method:
          description: The regression of a `particles` case.
          enum: [snapshot, pooled, kriging, navier-stokes, auto]
          default: snapshot
        regression:
          description: Any keys of the study's `regression`, for this case alone.
          type: object
          additionalProperties: false
          default: {}
        unwrap:
          description: Whether a `particles` case takes a jump across a periodic box as no motion.
          type: boolean
          default: true
        drop_ghosts:
          description: >-
            Whether its fit drops outliers where that pays. Null is yes, except for `snapshot`
            and `pooled`.
          type: [boolean, "null"]
          default: null
        smooth_tracks:
          description: Whether it smooths differenced tracks where that pays. Null likewise.
          type: [boolean, "null"]
          default: null
        occupancy:
          description: Whether it finds where the fluid is in each snapshot. Null likewise.
          type: [boolean, "null"]
          default: null
        fill_voids:
          description: Whether it takes empty regions for unseen fluid, and fills them.
          type: boolean
          default: false
        energy:
          description: The share of energy whose modes a `particles` case keeps, as with `--energy`.
          <<: *positive_or_null
          maximum: 1
          default: null
        animate:
          description: The mode, from 1, of which it writes a GIF for each decomposition.
          <<: *count_or_null
          default: null
        weights:
          description: >-
            How much unlike components count in it: factors by name, such as `{T: 0.5}`, on weights
            that make each quantity count alike, or one plain factor for each component's square.
          type: [object, array, "null"]
          items: &weight {type: number, minimum: 0}
          additionalProperties: *weight
          default: null
        reference_length:
          description: A length D in its unit, so that figures read x/D.
          <<: *positive_or_null
          default: null
        reference_speed:
          description: A speed in its units, so that figures read St as well.
          <<: *positive_or_null
          default: null
        figures:
          description: The formats in which it writes each figure, beside PNG.
          type: array
          items: {enum: [pdf, svg]}
          default: []
        figure_width:
          description: Their width in mm, such as a journal's column of 85. Null is 183.
          type: [number, "null"]
          minimum: 70
          maximum: 300
          default: null
        stresses:
          description: Whether it draws and exports the Reynolds stresses.
          type: boolean
          default: true
        pressure:
          description: Whether it adds the pressure and the forces. They need `regression.viscosity`.
          type: boolean
          default: false
        density:
          description: For the pressure, as a number or with a unit, such as `998 kg/m3`. Null is 1.
          type: [number, string, "null"]
          default: null
        gravity:
          description: For the pressure, as a vector or as text with a unit, such as `0, -9.81 m/s2`.
          <<: &vector_or_text {type: [array, string, "null"], items: {type: number}}
          default: null
        pressure_reference:
          description: The point where the pressure is zero, or `surface`. Null is in the mean.
          <<: *vector_or_text
          default: null
        phase_average:
          description: A frequency, a signal's CSV file, or two modes, as `pod` or `pod:3,4`.
          type: [number, string, "null"]
          default: null
        phases:
          description: The number of its phases. Null is 16.
          type: [integer, "null"]
          minimum: 3
          default: null
        compare:
          description: Another case, or another run's folder or field.h5, to project on the modes.
          type: [string, "null"]
          default: null
        extend:
          description: For extended POD, any of a column, `pressure`, a probe's CSV file and a field.h5.
          type: array
          items: {type: string}
          default: []
        azimuthal:
          description: >-
            The axis of azimuthal modes: `x`, `y` or `z`, a cylindrical `domain`, or a cylinder's two
            ends and radius as seven numbers.
          <<: *vector_or_text
          default: null
        wavenumbers:
          description: Their highest wavenumber. Null is 4.
          type: [integer, "null"]
          minimum: 0
          default: null
        export:
          description: The formats in which it writes every snapshot on a grid.
          type: array
          items: {enum: [netcdf, paraview]}
          default: []
        export_modes:
          description: The POD modes, from 1, whose sum is exported in place of the fit.
          type: [array, "null"]
          items: {type: integer, minimum: 1}
          default: null
        export_grid:
          description: The points along the longest side of that grid. Null chooses them.
          type: [integer, "null"]
          minimum: 2
          default: null
        welch_segment:
          description: Snapshots in a segment of the Welch spectra. Null is a quarter of the record.
          type: [integer, "null"]
          minimum: 4
          default: null
        pod:
          type: object
          additionalProperties: false
          default: {}
          properties:
            n_modes:
              description: Amplitudes and temporal structures to keep, at most.
              <<: &count {type: integer, minimum: 1}
              default: 200
            n_spatial: &n_spatial
              description: Leading modes whose spatial structure is stored.
              type: integer
              minimum: 4
              default: 10
        sieber:
          type: object
          additionalProperties: false
          default: {}
          properties:
            filter_length:
              description: The filter's length, in snapshots. Null is the package's default.
              type: [integer, "null"]
              minimum: 0
              default: null
            window:
              description: The filter. `fir` is the paper's low-pass, and needs `cutoff`.
              enum: [gaussian, box, fir]
              default: gaussian
            cutoff:
              description: The cut-off frequency of `fir`.
              <<: *positive_or_null
              default: null
            n_modes: &n_modes
              description: Modes to keep, at most.
              <<: *count
              default: 50
            n_spatial: *n_spatial
        mpod:
          type: object
          additionalProperties: false
          default: {}
          properties:
            band_edges:
              description: The frequencies that part the bands. Null is the package's default.
              type: [array, "null"]
              items: *positive
              default: null
            n_modes: *n_modes
            n_spatial: *n_spatial
        towne:
          type: object
          additionalProperties: false
          default: {}
          properties:
            block_size:
              description: >-
                Snapshots in a block. Null is the package's default. A `particles` case takes `auto`
                too.
              type: [integer, string, "null"]
              pattern: ^auto$
              minimum: 2
              default: null
            overlap:
              description: The share of a block that the next one repeats.
              type: number
              minimum: 0
              exclusiveMaximum: 1
              default: 0.5
            tapers:
              description: Orthogonal tapers on each block, or `adaptive`. Null is Welch's method.
              type: [integer, string, "null"]
              pattern: ^adaptive$
              minimum: 1
              default: null
        dmd:
          type: object
          additionalProperties: false
          default: {}
          properties:
            rank:
              description: POD modes on which the propagator acts. Null is the package's default.
              <<: *count_or_null
              default: null
            variant:
              description: How the waves are found. `auto` chooses, and the rank and delays too.
              enum: [standard, optimised, auto]
              default: standard
            delays:
              description: Further snapshots that the standard DMD stacks on each.
              type: [integer, "null"]
              minimum: 0
              default: null
        band:
          description: >-
            The lowest and highest frequency of the DMD and Towne modes whose spatial structure is
            stored. Figure 11 draws the least damped DMD mode in it. Null means all.
          type: [array, "null"]
          items: {type: number, minimum: 0}
          minItems: 2
          maxItems: 2
          default: null
