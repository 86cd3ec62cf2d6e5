from .decompositions.azimuthal import azimuthal_modes as azimuthal_modes
from .decompositions.dmd.decomposition import dmd as dmd
from .decompositions.mpod import mpod as mpod
from .decompositions.pod import pod as pod
from .decompositions.sieber import spod_sieber as spod_sieber
from .decompositions.towne.decomposition import spod_towne as spod_towne
from .decompositions.towne.peaks import spectral_peaks as spectral_peaks
from .derived.phase_average import phase_average as phase_average
from .derived.stresses import reynolds_stresses as reynolds_stresses
from .fitting.binning import bin_particles as bin_particles
from .fitting.regress import regress as regress
from .model.bodies import Cylinder as Cylinder
from .model.bodies import Moving as Moving
from .model.bodies import Surface as Surface
from .model.domains import Ball as Ball
from .model.domains import Box as Box
from .model.domains import Polygon as Polygon
from .model.field import Field as Field
from .model.metadata import Metadata as Metadata
from .model.particles import Particles as Particles
from .pipeline.sweep.run import sweep as sweep
from .preparation.outliers import reject_outliers as reject_outliers
from .preparation.seeding import infer_domain as infer_domain
from .readers.read import read_particles as read_particles
from .support.errors import InputError as InputError
from .support.hdf5 import load as load

__version__: str
